"""The call itself: its arguments, checked, become the scan of one surface."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from analysis import arguments as checked
from analysis.calls.antenna.cylinder import ScannedCylinder, require_inside_cylinder
from analysis.calls.antenna.plane import ScannedPlane
from analysis.calls.antenna.results import AntennaPattern
from analysis.calls.antenna.scanned import Scanned
from analysis.calls.antenna.scans import AntennaScans, antenna_pattern
from analysis.calls.antenna.set_up import MOST_ROWS, AntennaSetUp
from analysis.calls.antenna.sphere import ScannedSphere, echo_filter_of, require_inside_sphere
from analysis.calls.co_polarization import co_polarization_of
from analysis.calls.gains import AntennaMatch, EchoFilterLike, GainStandard
from analysis.calls.given_scans import ScanLike, require_length, samples_of, size_beside
from analysis.calls.probe import Probe, probe_of
from analysis.calls.scanner import Scanner, SurveyLike
from analysis.errors import DataError
from analysis.io.networks import SweepLike
from analysis.io.samples import Samples
from analysis.patterns.cuts import CutAngles
from analysis.scans.levels import USUAL_GAIN_UNCERTAINTY_DB
from analysis.surfaces import CYLINDER, PLANE, SPHERE
from analysis.units import TURN

_NAMED_GAINS: list[Literal["direct"]] = ["direct"]
_ARGUMENTS_OF = {
    PLANE: {"aperture", "origin", "second_plane", "position_errors", "natural_grid", "planes"},
    SPHERE: {"antenna_radius", "echo_filter"},
    CYLINDER: {"aperture", "antenna_radius", "origin"},
}


def far_field(
    scan: ScanLike,
    *,
    aperture: float | None = None,
    antenna_radius: float | None = None,
    probe: Probe | str = "ideal",
    conjugate: bool = False,
    origin: ArrayLike | None = None,
    co_polarization: str | float | None = None,
    gain: GainStandard | Literal["direct"] | None = None,
    gain_uncertainty_db: float = USUAL_GAIN_UNCERTAINTY_DB,
    match: "SweepLike | None" = None,
    directions: tuple[ArrayLike, ArrayLike] | None = None,
    second_plane: ScanLike | None = None,
    position_errors: SurveyLike | None = None,
    natural_grid: bool = False,
    planes: ArrayLike | None = None,
    echo_filter: EchoFilterLike | None = None,
) -> AntennaPattern:
    """An antenna's pattern, beam and gain. Lengths are in metres, and angles in radians.

    scan: a `Scan`, `SphereScan` or `CylinderScan`; a list of them for a band; or what `read_scan`
        gives.
    aperture: for a plane the antenna's size, and for a cylinder its length along y.
    antenna_radius: that of the smallest sphere or cylinder about the origin that holds it.
    probe: a `Probe`, or a waveguide's name such as "WR-90".
    origin: the antenna's place on the scanner, as (x, y), or for a cylinder as y. Without it, that
        is zero for a scan of arrays, and the middle of a scan that was read.
    co_polarization: "x", "y", "rhcp", "lhcp", or an angle from x towards y.
    gain: a `GainStandard`; or "direct", if S21 is calibrated and the probe's gain is known.
    match: the antenna's return loss in dB, or a Network with its S11.
    directions: lists of θ and φ, for the table "pattern".
    second_plane: the scan of a plane a quarter wave further off.
    position_errors: the path of a survey of the scanner.
    planes: distances at which the table "planes" gives the near field.
    echo_filter: for a sphere, ((x, y, z), radius) of the smallest sphere round the antenna.
    """
    samples = samples_of("the scan", scan, _ARGUMENTS_OF)
    _refuse_foreign(
        samples,
        aperture=aperture,
        antenna_radius=antenna_radius,
        origin=origin,
        second_plane=second_plane,
        position_errors=position_errors,
        natural_grid=checked.flag("natural_grid", natural_grid) or None,
        planes=planes,
        echo_filter=echo_filter,
    )
    if isinstance(gain, GainStandard):
        own = ("aperture", "antenna_radius", "origin", "echo_filter")
        _refuse_foreign(samples, **{name: getattr(gain, name) for name in own})
    elif gain is not None:
        gain = checked.one_of("gain, if no GainStandard,", gain, _NAMED_GAINS)
    set_up = AntennaSetUp(
        probe_of(probe),
        checked.flag("conjugate", conjugate),
        co_polarization_of(co_polarization),
        gain,
        checked.number("gain_uncertainty_db", gain_uncertainty_db, "dB", least=0),
        None if match is None else AntennaMatch.of(match),
        None if directions is None else _angles(samples, directions),
    )
    scanned: Scanned[Any]
    if samples.surface is PLANE:
        scanned = ScannedPlane(
            set_up,
            samples,
            Scanner.of(samples, probe, conjugate, origin, position_errors),
            size_beside(samples, "aperture", aperture),
            None if second_plane is None else samples_of("the second plane", second_plane, [PLANE]),
            natural_grid,
            () if planes is None else _distances(samples, planes),
        )
    elif samples.surface is SPHERE:
        reach = size_beside(samples, "antenna_radius", antenna_radius)
        scanned = ScannedSphere(set_up, samples, reach, echo_filter_of(echo_filter))
        require_inside_sphere(samples.distance, reach, scanned.echo_filter)
    else:
        reach = size_beside(samples, "antenna_radius", antenna_radius)
        require_inside_cylinder(samples.distance, reach)
        height = None if origin is None else checked.number("origin", origin, "metres")
        length = size_beside(samples, "aperture", aperture)
        scanned = ScannedCylinder(set_up, samples, reach, length, height)
    return antenna_pattern(AntennaScans(scanned))


def _refuse_foreign(samples: Samples, **given: object) -> None:
    for name, value in given.items():
        if value is not None and name not in _ARGUMENTS_OF[samples.surface]:
            raise DataError(f"The scan is on a {samples.surface.name}, which takes no {name}.")


def _angles(samples: Samples, given: tuple[ArrayLike, ArrayLike]) -> CutAngles:
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise DataError("directions must be a pair of lists, in radians: (theta, phi).")
    theta = checked.numbers("The theta of directions", given[0], "radians")
    phi = checked.numbers("The phi of directions", given[1], "radians")
    if samples.has_bare_numbers:
        widest = np.pi / 2 if samples.surface is PLANE else TURN
        checked.require_radians("The theta of directions", theta, widest)
        checked.require_radians("The phi of directions", phi, 2 * TURN)
    if len(theta) * len(phi) > MOST_ROWS:
        raise DataError(f"directions has more than the limit of {MOST_ROWS}.")
    return CutAngles(np.degrees(theta), np.degrees(phi))


def _distances(samples: Samples, given: ArrayLike) -> tuple[float, ...]:
    distances = checked.numbers("planes", given, "metres")
    require_length(samples, "A distance of planes", np.abs(distances).max())
    return tuple(distances.tolist())
