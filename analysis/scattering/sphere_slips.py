"""The usual slips of a bistatic range, each with the misfit that the sphere would then have."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.optimize import minimize_scalar

from analysis.arrays import Floats
from analysis.findings import Finding, doubt
from analysis.formatting import hertz
from analysis.planar.scan import Scan
from analysis.scattering.field import ScatteredField
from analysis.scattering.sphere import PlaneWave
from analysis.scattering.sphere_fit import SpherePattern
from analysis.scattering.three_scans import ThreeScans, exchanged
from analysis.slips import Slip, phase_as_radians

# These numbers are judgements.
_LEAST_SLIP = 1.03  # as a factor: a tilt of the wave by a degree can pass for a lesser one
_DIAMETER_STEP = 1.07
_USUAL_FACTORS = np.array([2, 2.54, 10, 25.4])
_DIAMETER_FACTORS = np.r_[_DIAMETER_STEP ** np.arange(-20, 21), _USUAL_FACTORS, 1 / _USUAL_FACTORS]
_QUICK_WAVELENGTHS = 3
_HOPELESS = 0.5  # a misfit that the window's ripple does not explain
_FREQUENCY_TRIES = 3
_SETTLED = 1.02  # as a factor: a try that changes less is the last
_FREQUENCY_FACTORS = (0.4, 2.5)  # the least and the most that a try may reach


def usual_slips(
    scans: ThreeScans, pattern: SpherePattern, diameter: float, conjugated: bool
) -> Iterator[Slip]:
    """`diameter` is the one that fits best."""
    field = pattern.field
    for finding, change in _misreadings(conjugated):
        yield Slip(finding, _misfit(field.changed(change)))
    yield Slip(exchanged("target", "sphere"), _misfit(replace(field, lit=scans.target.lit)))
    yield Slip(exchanged("target", "background"), _misfit(replace(field, room=scans.target.lit)))
    if differs(diameter, field.size, _LEAST_SLIP):
        yield _other_diameter(pattern, diameter)
    yield _other_place(pattern)
    # The pattern depends on the product of diameter and frequency, so either may be what is wrong.
    stated = field.scan.frequency
    frequencies = (_apparent_frequency(pattern), stated * diameter / field.size)
    others = [_other_frequency(field, f) for f in frequencies if differs(f, stated, _LEAST_SLIP)]
    if others:
        yield min(others, key=lambda slip: slip.misfit)
    yield _other_illumination(pattern)


def _misfit(field: ScatteredField) -> float:
    """A large sphere's sources take seconds to fit, so the window alone has the first word."""
    if field.size > _QUICK_WAVELENGTHS * field.scan.wavelength:
        windowed = replace(field, setup=replace(field.setup, fit_sources=False))
        if (rough := SpherePattern.of(windowed).whole_misfit) > _HOPELESS:
            return rough
    return SpherePattern.of(field).whole_misfit


def differs(one: float, other: float, factor: float) -> bool:
    return max(one / other, other / one) > factor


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


def best_diameter(pattern: SpherePattern) -> float:
    field, misfit = pattern.field, pattern.misfit_with
    # A sphere that reaches the scan's plane cannot have been scanned.
    sizes = [size for size in field.size * _DIAMETER_FACTORS if size < 2 * field.scan.distance]
    rough = min(sizes, key=misfit, default=field.size)
    bounds = (rough / _DIAMETER_STEP, rough * _DIAMETER_STEP)
    return float(minimize_scalar(misfit, bounds=bounds, options={"xatol": rough / 1000}).x)


def _other_diameter(pattern: SpherePattern, diameter: float) -> Slip:
    text = (
        f"The sphere's scan fits a diameter of {1000 * diameter:.3g} mm, which is "
        f"{diameter / pattern.field.size:.2f} times the stated one. Check `sphere.diameter`: it is "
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


def _apparent_frequency(pattern: SpherePattern) -> float:
    """A wave's curvature goes as k/d, so the sphere's apparent distance tells the frequency."""
    field = pattern.field
    stated, distance = field.scan.frequency, field.scan.distance
    factor = 1.0
    for attempt in range(_FREQUENCY_TRIES):
        if attempt:
            pattern = SpherePattern.of(_retuned(field, factor * stated))
        apparent = max(distance - pattern.stated.place[2], pattern.field.scan.wavelength)
        factor = float(np.clip(factor * distance / apparent, *_FREQUENCY_FACTORS))
        if not differs(apparent, distance, _SETTLED):
            break
    return factor * stated


def _retuned(field: ScatteredField, frequency: float) -> ScatteredField:
    return field.changed(partial(replace, frequency=frequency))


def _other_frequency(field: ScatteredField, frequency: float) -> Slip:
    text = (
        f"The sphere's scan fits a frequency of about {hertz(float(f'{frequency:.2g}'))}, not "
        f"{hertz(field.scan.frequency)}. Check `frequency`."
    )
    return Slip(doubt("sphere-frequency", text), _misfit(_retuned(field, frequency)))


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
