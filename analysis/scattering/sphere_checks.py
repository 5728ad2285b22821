"""The verdict on the sphere, and the slips that its known field shows."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.optimize import minimize_scalar

from analysis.arrays import Floats
from analysis.findings import Finding, doubt, note, warning
from analysis.formatting import hertz
from analysis.planar.scan import Scan
from analysis.ripple import rms
from analysis.scattering.field import ScatteredField
from analysis.scattering.sphere import PlaneWave
from analysis.scattering.sphere_fit import SpherePattern
from analysis.scattering.three_scans import ThreeScans, exchanged
from analysis.slips import DECISIVE, Slip, fits_better, likeliest_slip, phase_as_radians
from analysis.units import decibels

# Misfits are shares of the sphere's field. These numbers are judgements.
_LEAST_MISFIT = 0.004  # what the transform alone may leave
_POOR_MISFIT = 0.12  # 1 dB
_WORST_MISFIT = 0.4  # 3 dB, whatever its cause
_OTHER_SPHERE = 1.1  # times the diameter: a best fit that is nearer is the stated sphere
_CLEARLY = 1.2  # by this factor another sphere must fit better to raise a doubt, though unnamed
_DIAMETER_STEP = 1.07
_DIAMETER_FACTORS = np.r_[_DIAMETER_STEP ** np.arange(-20, 21), 0.1, 10, 1 / 25.4, 25.4]
_FREQUENCY_TRIES = 3
_FREQUENCY_FACTORS = (0.4, 2.5)  # the least and the most that a try may reach


def sphere_finding(scans: ThreeScans, conjugated: bool) -> Finding:
    """`conjugated` says whether the raw data's sign of phase was reversed to make the scans."""
    pattern = SpherePattern.of(scans.sphere)
    stated = pattern.whole_misfit
    if math.isinf(stated):
        text = (
            "No direction is valid for the sphere. Check its diameter, `distance`, the frequency, "
            "and the scan's size and step."
        )
        return doubt("sphere-misfit", text)
    diameter = _best_diameter(pattern)
    floor = max(_LEAST_MISFIT, pattern.centred.noise / rms(pattern.amplitudes))
    if stated > DECISIVE * floor:
        slips = [_other_diameter(pattern, diameter), *_slips(scans, pattern, conjugated)]
        if stated > _POOR_MISFIT:  # a lesser change of the room goes into the uncertainty
            slips.append(scans.changed_room(stated))
        if found := likeliest_slip(stated, sorted(slips, key=lambda slip: slip.misfit), floor):
            return found

    text = (
        f"Sphere: once scaled, its scan is within {decibels(1 + stated):.2f} dB rms of the Mie "
        f"series, in amplitude and phase (worst at {hertz(scans.sphere.scan.frequency)})."
    )
    is_unexplained = stated > _POOR_MISFIT and fits_better(_own_errors(pattern), stated, 0)
    if stated > _WORST_MISFIT or is_unexplained or _is_rival(pattern, diameter):
        return doubt(
            "sphere-misfit",
            f"{text} The stated sphere does not explain it, so the scale may be wrong. Check its "
            "diameter, the frequency, the illumination, the probe and the background.",
        )
    text += _caveat(pattern)
    if stated > _POOR_MISFIT:
        return warning(
            "sphere-disturbed",
            f"{text} Noise, stray fields and the scan's border explain the misfit, and the "
            "uncertainty holds it. A larger sphere or a steadier room would do better.",
        )
    return note("sphere-fit", text)


def _is_rival(pattern: SpherePattern, diameter: float) -> bool:
    """Whether that is another sphere, which fits clearly better, if not decisively."""
    factor = diameter / pattern.field.size
    is_other = max(factor, 1 / factor) > _OTHER_SPHERE
    misfit = max(_misfit_with(pattern, diameter), _LEAST_MISFIT)
    return is_other and pattern.stated.misfit_as_placed > _CLEARLY * misfit


def _caveat(pattern: SpherePattern) -> str:
    others = min(_misfit_with(pattern, factor * pattern.field.size) for factor in (0.5, 2))
    if others > _CLEARLY * max(pattern.stated.misfit_as_placed, _LEAST_MISFIT):
        return ""
    return " Half or twice the diameter would fit about as well, so this does not confirm it."


def _misfit_with(pattern: SpherePattern, diameter: float) -> float:
    return pattern.match(diameter, pattern.field.setup.wave).misfit_as_placed


def _best_diameter(pattern: SpherePattern) -> float:
    field, misfit = pattern.field, partial(_misfit_with, pattern)
    # A sphere that reaches the scan's plane cannot have been scanned.
    sizes = [size for size in field.size * _DIAMETER_FACTORS if size < 2 * field.scan.distance]
    rough = min(sizes, key=misfit, default=field.size)
    bounds = (rough / _DIAMETER_STEP, rough * _DIAMETER_STEP)
    return float(minimize_scalar(misfit, bounds=bounds, options={"xatol": rough / 1000}).x)


def _own_errors(pattern: SpherePattern) -> float:
    """The misfit that any object's scan would have in this room, whatever its pattern."""
    truncation = rms(pattern.centred.truncation(pattern.directions)) / rms(pattern.amplitudes)
    return math.hypot(pattern.disturbance, truncation)


def _misfit(field: ScatteredField) -> float:
    return SpherePattern.of(field).whole_misfit


def _slips(scans: ThreeScans, pattern: SpherePattern, conjugated: bool) -> Iterator[Slip]:
    field = pattern.field
    for finding, change in _misreadings(conjugated):
        yield Slip(finding, _misfit(field.changed(change)))
    yield Slip(exchanged("target", "sphere"), _misfit(replace(field, lit=scans.target.lit)))
    yield Slip(exchanged("target", "background"), _misfit(replace(field, room=scans.target.lit)))
    yield _other_place(pattern)
    yield _other_frequency(pattern)
    yield _other_illumination(pattern)


def _misreadings(conjugated: bool) -> Iterator[tuple[Finding, Callable[[Scan], Scan]]]:
    """What to say of each slip in reading all the scans, and what puts it right."""
    remedy = "conjugate: false" if conjugated else "conjugate: true"
    text = (
        "The sign of the phase is reversed: the sphere's wave runs towards the sphere. That "
        f"mirrors the pattern. Set `{remedy}`."
    )
    yield doubt("phase-reversed", text), Scan.conjugated
    text = (
        "The sphere's scan fits its series if the phases are in radians, and were read as degrees. "
        "Correct the column's name, or give the files `units: {phase: rad}`."
    )
    yield doubt("phase-in-radians", text), _in_radians
    text = "The sphere's scan fits its series if the probe's polarisations x and y are exchanged."
    yield doubt("polarizations-exchanged", text), _turned_probe


def _turned_probe(scan: Scan) -> Scan:
    other = {"x": "y", "y": "x"}
    return replace(scan, fields={other[name]: field for name, field in scan.fields.items()})


def _in_radians(scan: Scan) -> Scan:
    fields = {name: phase_as_radians(field) for name, field in scan.fields.items()}
    return replace(scan, fields=fields)


def _other_diameter(pattern: SpherePattern, diameter: float) -> Slip:
    text = (
        f"The sphere's scan fits a diameter of {1000 * diameter:.3g} mm, which is "
        f"{diameter / pattern.field.size:.1f} times the stated one. Check `sphere.diameter`: it is "
        "not the radius, and it needs the right unit."
    )
    return Slip(doubt("sphere-diameter", text), _misfit(replace(pattern.field, size=diameter)))


def _other_place(pattern: SpherePattern) -> Slip:
    match = pattern.stated
    x, y, z = 1000 * match.place
    text = (
        f"The sphere's scan fits a sphere {1000 * pattern.field.scan.distance - z:.0f} mm from the "
        f"scan, and {x:z.0f} mm along x and {y:z.0f} mm along y from the axis. Check `distance` "
        "and `origin`."
    )
    misfit = max(match.misfit, pattern.centred.unexplained**2)
    return Slip(doubt("sphere-misplaced", text.replace("-", "−")), misfit)


def _other_frequency(pattern: SpherePattern) -> Slip:
    """A wave's curvature goes as k/d, so the sphere's apparent distance tells the frequency."""
    stated = pattern.field.scan.frequency
    for _ in range(_FREQUENCY_TRIES):
        scan = pattern.field.scan
        apparent = max(scan.distance - pattern.stated.place[2], scan.wavelength)
        factor = np.clip(scan.frequency / stated * scan.distance / apparent, *_FREQUENCY_FACTORS)
        retuned = pattern.field.changed(partial(replace, frequency=float(factor * stated)))
        pattern = SpherePattern.of(retuned)
    text = (
        f"The sphere's scan fits a frequency of about {hertz(float(f'{factor * stated:.2g}'))}, "
        f"not {hertz(stated)}. Check `frequency`."
    )
    return Slip(doubt("sphere-frequency", text), pattern.whole_misfit)


def _other_illumination(pattern: SpherePattern) -> Slip:
    field = pattern.field
    waves = _likely_waves(field.setup.wave)
    best = min(waves, key=lambda wave: pattern.match(field.size, wave).misfit_as_placed)
    text = (
        f"The sphere's scan fits a wave with `direction: {_listed(best.direction)}` and "
        f"`polarization: {_listed(best.polarization)}`. Check `illumination`: the direction is "
        "that in which the wave travels, and the polarisation is that of its electric field."
    )
    relit = replace(field, setup=replace(field.setup, wave=best))
    return Slip(doubt("sphere-illumination", text), _misfit(relit))


def _likely_waves(stated: PlaneWave) -> Iterator[PlaneWave]:
    """The wave reversed, mirrored or turned by a right angle, each with E along E or along H."""
    along, electric = stated.direction, stated.polarization
    magnetic = np.cross(along, electric)
    pairs = [(along, electric), (magnetic, electric), (electric, magnetic)]
    pairs += [(along * mirror, electric * mirror) for mirror in 1 - 2 * np.eye(3)]
    for direction, polarization in pairs:
        for sign in (1, -1):
            yield PlaneWave(sign * direction, polarization)
            yield PlaneWave(sign * direction, np.cross(direction, polarization))


def _listed(vector: Floats) -> str:
    return f"[{', '.join(f'{round(part, 2):zg}' for part in vector)}]"
