"""Pictures of an antenna's near field. Those of its pattern are in `pattern.plots`."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from analysis.formatting import hertz
from analysis.planar.propagation import PlaneWaves
from analysis.planar.transform import FarField
from lab.measurements.scan.plots import draw_fields
from lab.reports.result import Plot

_SCAN_RANGE_DB = 60
_APERTURE_RANGE_DB = 30
_APERTURE_POINTS = 101
_APERTURE_MARGIN = 0.1  # of the antenna's size, on each side; a wavelength is added to it


def near_field_plots(far: FarField) -> list[Plot]:
    scan = far.scan
    at = f"at {hertz(scan.frequency)}"
    return [
        Plot(
            f"The near field {at}, as measured.",
            partial(draw_fields, scan.x, scan.y, scan.fields, _SCAN_RANGE_DB),
            height=3,
        ),
        Plot(
            f"The field {at}, projected back to the antenna's aperture.",
            partial(_draw_aperture, far),
            height=3,
        ),
    ]


def _draw_aperture(far: FarField, figure: Figure) -> None:
    scan = far.scan
    half_side = (0.5 + _APERTURE_MARGIN) * far.size + scan.wavelength
    side = np.linspace(-half_side, half_side, _APERTURE_POINTS)
    scanned = PlaneWaves(far).field(side, side, 0)[scan.scanned]
    fields = dict(zip(scan.fields, scanned, strict=True))
    draw_fields(side, side, fields, _APERTURE_RANGE_DB, figure)
