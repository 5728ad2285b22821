"""A sample's own echoes, which a time gate must keep.

In the ratio to the thru, whatever passes through the plate on its way round the room drops out.
That leaves the sample's own echoes, leakage, and echoes between the sample and an antenna. Leakage
is in the thru too. An antenna's echo comes later than the sample can ring so strongly.
"""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.calibration.gating import DelayProfile
from analysis.units import LIGHT_SPEED

# These limits are judgements.
_DEEPEST = 0.2  # metres; antennas stand further off than this from a sample of unstated thickness
_ROUGHLY = 1.3  # times a stated thickness, since a profile gives delays only roughly
_MOST_FROM_ANTENNA = 0.25  # of the direct wave, from a poor horn and a plate that reflects strongly
_MOST_FROM_FACES = 0.36  # Γ² for ε′ = 16
_NOISE_PEAK = 4  # times its median, which noise passes at one delay in 65,000
_MARGIN = 2  # on a level that is read off a profile, where neighbouring echoes interfere


@dataclass(frozen=True)
class Echo:
    delay: float
    """After the thru's direct wave, in seconds."""
    level: float
    """Its amplitude against the sample's direct wave."""


def own_echoes(thru: DelayProfile, ratio: Complexes, thickness: float | None) -> list[Echo]:
    """Those in the sample's `ratio` to the thru, in the order in which they come."""
    profile = DelayProfile(thru.frequency, ratio)
    first = int(profile.power.argmax())
    delay = float(profile.offsets(0)[first])
    lags = profile.delays[1 : len(profile.delays) // 2]
    direct = np.sqrt(profile.power[first])
    if not direct:
        return []
    level = np.sqrt(np.roll(profile.power, -first)[1 : len(lags) + 1]) / direct

    def in_thru(offsets: Floats) -> Floats:
        power = np.interp(thru.peak + offsets, thru.delays, thru.power, period=thru.period)
        return np.asarray(np.sqrt(power / thru.power.max()))

    # Leakage L adds L·(1 − T) to the ratio: once as it comes, and once delayed by the sample.
    leakage = in_thru(delay + lags) / direct + in_thru(lags)
    is_peak = (level > np.roll(level, 1)) & (level >= np.roll(level, -1))
    is_new = is_peak & (level > _MARGIN * leakage + _NOISE_PEAK * np.median(level))
    found = np.where(is_new, level, 0)
    is_own = is_new & (level <= _MARGIN * _ringing(lags, found, max(delay, 0), thickness))
    return [
        Echo(delay + float(lag), float(size))
        for lag, size in zip(lags[is_own], level[is_own], strict=True)
    ]


def _ringing(lags: Floats, found: Floats, delay: float, thickness: float | None) -> Floats:
    """The most that a sample rings so long after its direct wave, which is `delay` behind air.

    If a round trip takes τ and leaves the share ρ, then ρ^(t/τ) is left after the time t. Any echo
    that is `found` within the sample's depth may be such a round trip. So may that of a solid slab,
    whose faces give ρ = (delay/(τ − delay))² whatever its ε.
    """
    depth = _ROUGHLY * thickness if thickness else _DEEPEST
    is_within = lags <= 2 * (delay + depth / LIGHT_SPEED)
    of_slab = np.minimum((delay / np.maximum(lags - delay, lags / 2)) ** 2, _MOST_FROM_FACES)
    if thickness:
        share = np.where(is_within, np.maximum(found, of_slab), 0)
    else:
        share = np.maximum(np.where(is_within | (found > _MOST_FROM_ANTENNA), found, 0), of_slab)
    rate = np.log(np.maximum(share, np.finfo(float).tiny)) / lags
    return np.asarray(np.exp(np.maximum.accumulate(rate) * lags))
