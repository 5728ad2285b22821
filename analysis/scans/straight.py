"""The angles that a straight axis of a scan makes valid: a plane's x and y, or a cylinder's y."""

import math

from analysis.arrays import Floats
from analysis.findings import Finding, note, warning
from analysis.formatting import hertz
from analysis.units import LIGHT_SPEED

APERTURE_EFFICIENCY = 0.9796
"""γ, the share of the scan's length that counts, as published with the rule."""


def edge_angle(edge: float, size: float, distance: float) -> float:
    """The angle at which a beam of diameter `size` from the origin touches the scan's edge."""
    return math.atan2(edge, distance) - math.asin(min(size / 2 / math.hypot(edge, distance), 1))


def valid_angles(
    axis: Floats, size: float, distance: float, flat: float = 1
) -> tuple[float, float]:
    """The lowest and the highest. `flat` is the share of the axis that no window has tapered."""
    middle = (axis[0] + axis[-1]) / 2
    half = APERTURE_EFFICIENCY * flat * (axis[-1] - axis[0]) / 2
    return -edge_angle(half - middle, size, distance), edge_angle(half + middle, size, distance)


def unaliased_sine(step: float, wavelength: float) -> float:
    """The largest sin θ that no alias reaches: λ/Δ − 1, or 1 for a step Δ up to λ/2."""
    return min(wavelength / step - 1, 1)


def sampling_finding(step: float, top_frequency: float) -> Finding:
    wavelength = LIGHT_SPEED / top_frequency
    size = f"{1000 * step:.4g} mm, {step / wavelength:.2f} wavelengths at {hertz(top_frequency)}"
    if step <= wavelength / 2:
        return note("sampling", f"Sampling: the step is {size}, so nothing aliases.")
    sine = unaliased_sine(step, wavelength)
    where = f"beyond {math.degrees(math.asin(sine)):.0f}°" if sine > 0 else "in every direction"
    return warning(
        "sampling-coarse",
        f"Sampling is too coarse. The step is {size}, so the pattern can alias {where}. "
        f"A step of {1000 * wavelength / 2:.4g} mm or less would not.",
    )
