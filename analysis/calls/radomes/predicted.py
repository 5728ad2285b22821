"""`predict_radome`: a curved wall in two dimensions, by up to three methods."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from analysis import arguments as checked
from analysis.arrays import Floats
from analysis.calls.layers import LayerChecker
from analysis.calls.radomes.cases import METHOD_NAMES, RadomeCase
from analysis.calls.radomes.shape import LARGEST_SIZE, RadiusRange, RadomeShape
from analysis.calls.result import Analysed
from analysis.errors import DataError
from analysis.findings import Finding, note
from analysis.formatting import hertz
from analysis.materials.stack import describe
from analysis.materials.wall import POLARIZATIONS, Layer, Polarization
from analysis.radomes.two_d import study as two_d
from analysis.radomes.two_d.line_sources import LineAntenna
from analysis.radomes.two_d.prediction import Prediction, RadomeMethod
from analysis.radomes.two_d.radome import Radome
from analysis.radomes.two_d.study import RadomeStudy
from analysis.tables import Rows, joined, table
from analysis.units import LIGHT_SPEED, TURN

_MOST_CASES = 5000  # scan angles times radii; each adds a whole pattern to pattern.csv
USUAL_MEMORY = 3.5e9  # bytes
_TWO_DIMENSIONS = (
    "This is a two-dimensional model: the radome is an endless cylinder of this cross "
    "section, and the antenna a strip. A body of revolution gives other figures."
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class PredictedRadome(Analysed):
    """The arrays are those of the most exact method. Angles are in radians.

    They run over `scan`, or are shaped (radius, scan) if the shape has a list of radii.
    """

    title = "Radome"
    dimensions: ClassVar[Mapping[str, Sequence[str]]] = {
        "radome": ["method", "tip_radius_mm", "bump_radius_mm", "scan_deg"],
        "pattern": ["method", "tip_radius_mm", "bump_radius_mm", "scan_deg", "angle_deg"],
    }
    plotted: ClassVar[Mapping[str, str]] = {"radome": "transmission_percent"}

    lowest: RadomeCase
    """The case with the lowest transmission."""

    @property
    def scan(self) -> Floats:
        return self.lowest.best.scans

    @property
    def transmission(self) -> Floats:
        """Of power, as a share."""
        return self._of_best(lambda one: one.transmission)

    @property
    def phase_delay(self) -> Floats:
        return self._of_best(lambda one: one.phase_delay)

    @property
    def boresight_error(self) -> Floats:
        return self._of_best(lambda one: one.boresight_error)

    @property
    def u_transmission(self) -> Floats:
        """The moment method's last change. It is NaN for the others, which have no estimate."""
        return self._of_best(lambda one: one.transmission_error)

    @property
    def u_phase_delay(self) -> Floats:
        return self._of_best(lambda one: one.phase_error)

    def _of_best(self, figure: Callable[[Prediction], Floats]) -> Floats:
        by_shape = [figure(prediction) for prediction in self.lowest.study.best]
        return np.array(by_shape) if self.lowest.radii else by_shape[0]


def predict_radome(
    wall: Sequence[Layer],
    *,
    frequency: float,
    shape: Mapping[str, Any] | RadomeShape,
    antenna_width: float,
    pivot: float = 0.0,
    arm: float = 0.0,
    taper: Literal["cosine", "uniform"] = "cosine",
    scan: ArrayLike = 0.0,
    polarization: Polarization = "te",
    methods: Sequence[str] | str = ("aisi", "rt"),
    memory: float = USUAL_MEMORY,
) -> PredictedRadome:
    """What a curved wall does to a beam, in two dimensions. Lengths are in metres.

    wall: its layers, from the antenna's side.
    shape: {"kind": "circle", "radius": ...}; "ogive" or "wedge" with "base", "length" and
        "tip_radius"; or "contour" with "points" shaped (point, 2). Any may have a "bump" of
        {"chord": ..., "radius": ..., "at": ...}. One radius may be a list.
    pivot, arm: the antenna turns about x = pivot, and its aperture lies `arm` ahead of that.
    scan: the angles of the beam from +x, in radians.
    methods: any of "mom", "aisi" and "rt". The first may use `memory` bytes.
    """
    frequency = checked.hertz_of("frequency", frequency)
    checker = LayerChecker(np.array([frequency]))
    if not (layers := checker.stack("the wall", wall)):
        raise DataError("The wall needs a layer.")
    antenna = LineAntenna(
        checked.positive("antenna_width", antenna_width, "metres"),
        checked.number("pivot", pivot, "metres"),
        checked.number("arm", arm, "metres"),
        tapered=checked.one_of("taper", taper, ("cosine", "uniform")) == "cosine",
    )
    scans = checked.numbers("scan", scan, "radians")
    if not isinstance(shape, RadomeShape):  # no file gave the units
        checked.require_radians("scan", scans, TURN)
        checked.refuse_whole_radians("scan", scan)
        for name, length in (("antenna_width", antenna_width), ("pivot", pivot), ("arm", arm)):
            checked.require_metres(name, length, LARGEST_SIZE)
    shape = RadomeShape.of(shape)
    names = [methods] if isinstance(methods, str) else list(methods)
    chosen = [checked.one_of("A method", name, list(RadomeMethod)) for name in dict.fromkeys(names)]
    polarization = checked.one_of("polarization", polarization, POLARIZATIONS)
    require_solvable(shape, len(scans), chosen, polarization)

    radomes = [
        Radome(frequency, contour, layers, antenna, polarization)
        for contour in shape.variants(antenna.pivot, LIGHT_SPEED / frequency)
    ]
    found = two_d.study(radomes, chosen, scans, checked.positive("memory", memory, "bytes"))
    text = (
        f"At {hertz(frequency)}, with {'E' if polarization == 'te' else 'H'} along the axis. The "
        f"wall, from the antenna's side: {describe(layers)}."
    )
    return _result(found, shape.radius_range, [note("radome-wall", text), *checker.findings])


def require_solvable(
    shape: RadomeShape, scans: int, methods: Sequence[str], polarization: Polarization
) -> None:
    if not methods:
        raise DataError("methods must name one of mom, aisi and rt")
    if polarization == "tm" and "mom" in methods:
        raise DataError("the method mom has E along the axis, which is polarization: te")
    radii = shape.radius_range
    if (len(radii.millimetres) if radii else 1) * scans > _MOST_CASES:
        raise DataError(f"scan and the radii make more than {_MOST_CASES} cases")


def _result(
    study: RadomeStudy, radii: RadiusRange | None, more: Sequence[Finding]
) -> PredictedRadome:
    figures, patterns = [], []
    for index, by_method in enumerate(study.predictions):
        radius_column = {radii.column: radii.millimetres[index]} if radii else {}
        for prediction in by_method.values():
            figures.append(_figures(prediction, radius_column))
            patterns.append(_patterns(prediction, radius_column))
    transmission = np.array([prediction.transmission for prediction in study.best])
    lowest = RadomeCase.of_largest(-transmission, study, radii)
    return PredictedRadome(
        tables={"radome": joined(figures), "pattern": joined(patterns)},
        findings=[*study.findings, *more],
        headlines=[_lowest_transmission(lowest), *_largest_shift(study, radii), _delays(study)],
        assumptions=[_TWO_DIMENSIONS],
        lowest=lowest,
    )


def _figures(prediction: Prediction, radius_column: dict[str, float]) -> Rows:
    return table(
        method=prediction.method.value,
        **radius_column,
        scan_deg=np.degrees(prediction.scans),
        transmission_percent=100 * prediction.transmission,
        ipd_deg=np.degrees(prediction.phase_delay),
        boresight_error_mrad=1000 * prediction.boresight_error,
        trusted=prediction.trusted,
        least_radius_wavelengths=prediction.least_radius,
        mesh_error_percent=100 * prediction.transmission_error,
        mesh_error_deg=np.degrees(prediction.phase_error),
    )


def _patterns(prediction: Prediction, radius_column: dict[str, float]) -> Rows:
    return table(
        method=prediction.method.value,
        **radius_column,
        scan_deg=np.degrees(prediction.scans)[:, None],
        angle_deg=np.degrees(prediction.pattern_angles),
        bare_db=prediction.bare_db,
        covered_db=prediction.covered_db,
    )


def _lowest_transmission(case: RadomeCase) -> tuple[str, str]:
    percent = 100 * case.best.transmission[case.scan_index]
    method = METHOD_NAMES[case.best.method].lower()
    return f"{percent:.1f} %", f"lowest transmission, {_where(case)} ({method})"


def _largest_shift(study: RadomeStudy, radii: RadiusRange | None) -> list[tuple[str, str]]:
    """There is no such headline if the beam falls apart in every case."""
    errors = np.abs([prediction.boresight_error for prediction in study.best])
    if np.isnan(errors).all():
        return []
    case = RadomeCase.of_largest(errors, study, radii)
    return [(f"{1000 * np.nanmax(errors):.1f} mrad", f"largest boresight error, {_where(case)}")]


def _delays(study: RadomeStudy) -> tuple[str, str]:
    delays = np.degrees([prediction.phase_delay for prediction in study.best])
    low, high = f"{delays.min():.1f}°", f"{delays.max():.1f}°"
    return (low if low == high else f"{low} to {high}"), "insertion phase delay"


def _where(case: RadomeCase) -> str:
    return str(case) if case.best.trusted[case.scan_index] else f"{case}, not trusted"
