"""What it costs that the probe is not infinitely far away."""

from analysis.arrays import Floats
from analysis.findings import Finding, doubt, warning
from analysis.formatting import hertz, rounded
from analysis.units import LIGHT_SPEED

_LOSS_DB = 15.2
"""A phase error of s turns at both ends of a uniform line costs its gain s² times this."""
_OWN_PHASE_ERROR = 1 / 8
"""In turns: halfway between an array, which is in phase, and an optimum horn."""
# For a small antenna these ask for more than 2D²/λ: its parts must all be about as far from the
# probe, and its reactive field must be 20 dB down, as it is at kR = 10.
_LEAST_SIZES, _LEAST_WAVELENGTHS = 5, 1.6
_ROUNDING = 0.995  # a distance that is given as a message rounds it is far enough


def far_field_distance(size: float, frequency: float) -> float:
    """2D²/λ."""
    return 2 * size**2 * frequency / LIGHT_SPEED


def nearness_db(size: float, distance: float, frequency: float) -> float:
    """The uncertainty of a gain that is measured at that distance.

    The wave's curvature adds to the aperture's own phase error, in both planes. That costs an
    array next to nothing and an optimum horn about twice this, so it cannot be corrected.
    """
    added = far_field_distance(size, frequency) / distance / 16
    return _LOSS_DB * ((_OWN_PHASE_ERROR + added) ** 2 - _OWN_PHASE_ERROR**2)


def distance_findings(size: float, distance: float, frequencies: Floats) -> list[Finding]:
    """Whether an antenna of that size is far enough from the probe, in the whole band."""
    lowest, highest = float(frequencies.min()), float(frequencies.max())
    rules = {
        f"2D²/λ at {hertz(highest)}": far_field_distance(size, highest),
        f"{_LEAST_SIZES} times the antenna's size": _LEAST_SIZES * size,
        f"{_LEAST_WAVELENGTHS} λ at {hertz(lowest)}": _LEAST_WAVELENGTHS * LIGHT_SPEED / lowest,
    }
    rule, needed = max(rules.items(), key=lambda each: each[1])
    if distance >= _ROUNDING * needed:
        return []
    text = (
        f"The distance of {distance:.3g} m is under {rule}, which is {rounded(needed, 3)} m. That "
        "changes the gain, widens the beam and fills its nulls."
    )
    if distance < needed / 2:
        return [doubt("far-too-near", f"{text} Move further off, or take a near-field scan.")]
    return [warning("too-near", f"{text} The uncertainty holds it. Move further off if you can.")]
