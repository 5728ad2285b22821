"""Levels that are lost in their error, and so are shown as bounds."""

import math

from analysis.formatting import level, with_uncertainty

_COVERAGE = 2  # standard uncertainties


def level_or_bound(level_db: float, u_db: float, share: float, unit: str = "") -> str:
    """`share` is the standard uncertainty of the amplitude, against that amplitude.

    If the amplitude may be zero, this is the most that it may be, as in "below −38 dB".
    """
    if not 1 < _COVERAGE * share < math.inf:
        return with_uncertainty(level_db, u_db, unit)
    highest = 10 ** (level_db / 20) * (1 + _COVERAGE * share)
    return f"below {level(highest).removesuffix(' dB')} {unit}".rstrip()


def lobe_or_bound(level_db: float, u_db: float, unit: str = "") -> str:
    """For a side lobe or a null, whose `u_db` is how far a stray field raises it."""
    return level_or_bound(level_db, u_db, 10 ** (u_db / 20) - 1, unit)


def ratio_or_bound(ratio_db: float, u_db: float, unit: str = "") -> str:
    """For the peak over a weak level, whose `u_db` is how far a stray field raises that level."""
    share = 10 ** (u_db / 20) - 1
    if not 1 < _COVERAGE * share < math.inf:
        return with_uncertainty(ratio_db, u_db, unit)
    least_db = ratio_db - 20 * math.log10(1 + _COVERAGE * share)
    return f"above {max(least_db, 0):.0f} {unit}".rstrip()


def axial_ratio_or_bound(ratio_db: float, share: float) -> str:
    """`share` is the standard uncertainty of either axis, against the major one."""
    minor = 10 ** (-ratio_db / 20)
    if not _COVERAGE * share > minor:
        return f"{ratio_db:.2f}"
    return f"above {max(-20 * math.log10(minor + _COVERAGE * share), 0):.0f}"
