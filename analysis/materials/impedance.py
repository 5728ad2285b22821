"""The impedance that a file's S-parameters refer to, held against that of the empty line."""

from collections.abc import Mapping

import numpy as np

from analysis.arrays import Complexes
from analysis.errors import DataError
from analysis.findings import Finding, doubt, warning

LINE_OHMS = 50
USUAL_OHMS = (LINE_OHMS, 1)  # a calibration in a waveguide or in free space often writes 1


def check_reference(file: str, ohms: float, finds_mu: bool) -> list[Finding]:
    """With μ unknown, a wrong reference only trades ε for μ, so that no misfit can show it."""
    if ohms in USUAL_OHMS:
        return []
    text = (
        f"{file} refers to {ohms:g} Ω, which is taken as the impedance of the empty line. If the "
        "file was renormalised, the result is wrong. Give the line's own impedance as `line_ohms`."
    )
    if finds_mu:
        return [doubt("impedance-unknown", text)]
    return [warning("reference-impedance", text)]


def renormalised(traces: Mapping[str, Complexes], ohms: float, line: float) -> dict[str, Complexes]:
    """S′ = (S − r)(1 − r·S)⁻¹, with r the reflection of `line` against `ohms`."""
    if np.isclose(ohms, line):  # as 376.73 is to a program's free space
        return dict(traces)
    names = np.array([["S11", "S12"], ["S21", "S22"]] if "S21" in traces else [["S11"]])
    if missing := sorted(set(names.flat) - set(traces)):
        raise DataError(
            f"To go from {ohms:g} Ω to `line_ohms`, {', '.join(missing)} must be measured."
        )
    s = np.array([[traces[name] for name in row] for row in names]).transpose(2, 0, 1)
    r, unit = (line - ohms) / (line + ohms), np.eye(len(names))
    new = (s - r * unit) @ np.linalg.inv(unit - r * s)
    return {str(name): new[:, row, column] for (row, column), name in np.ndenumerate(names)}
