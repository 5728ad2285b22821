"""A planar scan's valid region, as a headline."""

import math

import numpy as np

from analysis.planar.validity import ValidRegion


def valid_headline(region: ValidRegion) -> tuple[str, str]:
    """The valid angle, or the spans of a region so far off centre that boresight is outside."""
    if region.angle or region.is_empty:
        return f"{math.degrees(region.angle):.1f}°", "valid angle"
    spans = np.degrees([region.x_angles, region.y_angles])
    text = ", ".join(f"{low:.0f}° to {high:.0f}°" for low, high in spans)
    return text.replace("-", "−"), "valid in x, and in y"
