from functools import partial

import numpy as np

from analysis import DataError
from lab.extending import Plot, Result, doubt, table

from .plots import draw_polar


def ellipse_result(angles, frequencies, s21):
    """Fits S21 = a·cos φ + b·sin φ, where a and b are the field's two components."""
    basis = np.column_stack([np.cos(angles), np.sin(angles)])
    if len(angles) < 3 or np.linalg.cond(basis) > 3:
        raise DataError("An ellipse needs three or more angles, spread over about 90°.")
    a, b = fit = np.linalg.lstsq(basis, s21)[0]
    right, left = np.abs(a + 1j * b), np.abs(a - 1j * b)  # the two circular components
    ratio_db = 20 * np.log10((right + left) / np.abs(right - left))

    result = Result("Polarisation ellipse")
    result.tables["summary"] = table(frequency_hz=frequencies, axial_ratio_db=ratio_db)
    result.headlines.append((f"{ratio_db.max():.2f} dB", "highest axial ratio"))
    result.plots.append(Plot("|S21| at the first frequency.", partial(draw_polar, angles, s21)))
    if np.linalg.norm(s21 - basis @ fit) > 0.05 * np.linalg.norm(s21):
        text = "The readings fit no ellipse. Check that the antenna rolls about its beam."
        result.findings.append(doubt("no-ellipse", text))
    return result
