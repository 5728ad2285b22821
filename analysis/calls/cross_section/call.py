"""The call itself: its arguments, checked, become the aspects of a target."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from analysis import arguments as checked
from analysis.calls.cross_section.aspects import Aspect, Scattering
from analysis.calls.cross_section.results import TargetCrossSection, analyse_aspects
from analysis.calls.given_scans import ScanLike, require_one_distance, samples_of, size_beside
from analysis.calls.probe import Probe
from analysis.calls.scanner import Scanner, SurveyLike
from analysis.errors import DataError
from analysis.scattering.field import BistaticRange
from analysis.scattering.sphere import PlaneWave
from analysis.surfaces import PLANE
from analysis.units import TURN

USUAL_WINDOW = 0.35
_LARGEST_COSINE = 0.02  # between two vectors at right angles: about 1°, for rounded components

Aspects = ScanLike | Mapping[float, ScanLike]


def cross_section(
    *,
    target: Aspects,
    background: Aspects,
    sphere: ScanLike,
    sphere_diameter: float,
    target_size: float,
    direction: ArrayLike,
    polarization: ArrayLike,
    window: float = USUAL_WINDOW,
    fit_sources: bool = True,
    probe: Probe | str = "ideal",
    conjugate: bool = False,
    origin: ArrayLike | None = None,
    position_errors: SurveyLike | None = None,
    co_polarization: str | None = None,
) -> TargetCrossSection:
    """A target's bistatic cross section, from three planar scans. Lengths are in metres.

    target, background, sphere: the scans with the target, of the empty room, and with a metal
        sphere. Each is a `Scan`, a list of them for a band, or what `read_scan` gives. For several
        aspects, the first two are dictionaries by the turntable's angle in radians, and the sphere
        is scanned at the first angle.
    direction, polarization: the vectors (x, y, z) along which the wave travels, and of its E.
    window: the share of each side that a Tukey window tapers.
    co_polarization: "x" or "y".

    The other arguments are as those of `far_field`.
    """
    aspects = _aspects(target, background)
    samples = aspects[0].lit
    of_sphere = Aspect(samples_of("the sphere's scan", sphere, [PLANE]), aspects[0].room)
    require_one_distance([scan for one in (*aspects, of_sphere) for scan in (one.lit, one.room)])
    if not 0 <= checked.number("window", window) < 1:
        raise DataError(f"window is {window:g}, and must be a share from 0 to below 1.")
    scanner = Scanner.of(samples, probe, conjugate, origin, position_errors)
    wave = plane_wave(direction, polarization)
    taken = BistaticRange(
        scanner.probe.model, wave, window, checked.flag("fit_sources", fit_sources)
    )
    co = checked.one_of("co_polarization", co_polarization or taken.lit_polarization, ("x", "y"))
    stated = Scattering(scanner, taken, size_beside(samples, "target_size", target_size), co)
    diameter = size_beside(samples, "sphere_diameter", sphere_diameter)
    return analyse_aspects(stated, aspects, of_sphere, diameter)


def plane_wave(direction: ArrayLike, polarization: ArrayLike) -> PlaneWave:
    along = checked.numbers("direction", direction, count=3)
    field = checked.numbers("polarization", polarization, count=3)
    if not (along.any() and field.any()):
        raise DataError("direction and polarization must not be zero")
    wave = PlaneWave(along / np.linalg.norm(along), field / np.linalg.norm(field))
    if abs(wave.direction @ wave.polarization) > _LARGEST_COSINE:
        raise DataError("polarization must be at right angles to direction")
    return wave


def _aspects(target: Aspects, background: Aspects) -> list[Aspect]:
    def aspect(lit: ScanLike, room: ScanLike, angle: float | None = None) -> Aspect:
        scans = (
            samples_of("the target's scan", lit, [PLANE]),
            samples_of("the background", room, [PLANE]),
        )
        return Aspect(*scans, angle)

    if not isinstance(target, Mapping) and not isinstance(background, Mapping):
        return [aspect(target, background)]
    if not (isinstance(target, Mapping) and isinstance(background, Mapping)) or (
        target.keys() - background.keys()
    ):
        raise DataError("The room turns with the target: give a background for each of its angles.")
    angles = checked.numbers("The angles of target", list(target), "radians").tolist()
    aspects = [aspect(target[angle], background[angle], angle) for angle in angles]
    if aspects[0].lit.has_bare_numbers:
        checked.require_radians("An angle of target", angles, TURN)
        checked.refuse_whole_radians("target", list(target))
    return aspects
