"""An axis along which a whole scan reads the same: it is stuck, or the antenna is symmetric.

A few reference points cannot tell, since many an antenna is nearly the same all round.
"""

from collections.abc import Collection, Sequence

import numpy as np

from analysis.findings import Finding, warning
from analysis.io.samples import Samples
from analysis.surfaces import SPHERE
from drivers.axes import ROUNDING
from lab.measurements.scan.plan import not_moving

# A judgement. A real antenna's readings change by more, if only as it stands a little off centre.
_LEAST_CHANGE = 0.01
_STRONG_POLE = 0.1  # −20 dB; a weaker reading there may be leakage, which does not turn
_NOISE_POWERS = 4  # what noise may give, in its mean power


def still_axes(
    samples: Samples, roles: Sequence[str], noise: float, may_be_symmetric: Collection[str]
) -> list[Finding]:
    """`roles` set the two coordinates. `noise` is the rms on one reading."""
    values = samples.values(len(samples.frequencies) // 2)
    power = np.mean(np.abs(values) ** 2)
    allowed = _LEAST_CHANGE**2 * power + _NOISE_POWERS * noise**2
    if not samples.is_complete or power <= _NOISE_POWERS * allowed:
        return []
    found = []
    for number, role in enumerate(("polarization", *roles)):
        if values.shape[number] > 1 and values.var(axis=number).mean() <= allowed:
            found.append(may_be_stuck(role) if role in may_be_symmetric else not_moving([role]))
    return found


def roll_must_show(samples: Samples) -> bool:
    """At a pole, the roll turns the polarisation of any antenna that radiates there. A probe that
    turns with it sees that antenna's E and H planes, which no real one has alike to 1 %."""
    if "co" not in samples.polarizations and set(samples.polarizations) != set(
        SPHERE.polarizations
    ):
        return False
    sizes = np.abs(samples.values(len(samples.frequencies) // 2))
    at_pole = sizes[:, np.abs(np.sin(samples.grid[0])) < ROUNDING]
    return bool(at_pole.max(initial=0) > _STRONG_POLE * sizes.max())


def may_be_stuck(role: str) -> Finding:
    text = (
        f"The reading does not change with {role}. That is right for an antenna with that "
        "symmetry. Otherwise the axis is not moving: check it, and start a new run."
    )
    return warning("axis-changes-nothing", text)
