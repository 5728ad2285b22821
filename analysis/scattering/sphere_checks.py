"""The verdict on the sphere, whose field is known."""

import math

from analysis.findings import Finding, doubt, note, warning
from analysis.formatting import hertz
from analysis.ripple import rms
from analysis.scattering.sphere_fit import SpherePattern
from analysis.scattering.sphere_slips import best_diameter, differs, usual_slips
from analysis.scattering.three_scans import ThreeScans
from analysis.slips import DECISIVE, fits_better, likeliest_slip
from analysis.units import decibels

# Misfits are shares of the sphere's field. These numbers are judgements.
_LEAST_MISFIT = 0.004  # what the transform alone may leave
_POOR_MISFIT = 0.12  # 1 dB
_WORST_MISFIT = 0.4  # 3 dB, whatever its cause
_OTHER_SPHERE = 1.1  # times the diameter: one that is nearer is no rival to the stated sphere
_CLEARLY = 1.2  # by this factor another sphere must fit better to raise a doubt, though unnamed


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
    diameter = best_diameter(pattern)
    floor = max(_LEAST_MISFIT, pattern.centred.noise / rms(pattern.amplitudes))
    if stated > DECISIVE * floor:
        slips = list(usual_slips(scans, pattern, diameter, conjugated))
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
    is_other = differs(diameter, pattern.field.size, _OTHER_SPHERE)
    misfit = max(pattern.misfit_with(diameter), _LEAST_MISFIT)
    return is_other and pattern.stated.misfit_as_placed > _CLEARLY * misfit


def _caveat(pattern: SpherePattern) -> str:
    others = min(pattern.misfit_with(factor * pattern.field.size) for factor in (0.5, 2))
    if others > _CLEARLY * max(pattern.stated.misfit_as_placed, _LEAST_MISFIT):
        return ""
    return " Half or twice the diameter would fit about as well, so this does not confirm it."


def _own_errors(pattern: SpherePattern) -> float:
    """The misfit that any object's scan would have in this room, whatever its pattern."""
    truncation = rms(pattern.centred.truncation(pattern.directions)) / rms(pattern.amplitudes)
    return math.hypot(pattern.disturbance, truncation)
