"""Naming the slip behind a misfit, for every analysis alike.

An analysis predicts what was measured, from its result and the stated set-up. What stays
unexplained is the misfit. It then does the same for each usual slip, such as the other sign of
phase. A slip is named only if it fits decisively better, so that following the advice cannot make
a right answer wrong.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Complexes
from analysis.findings import Finding

DECISIVE = 3
"""By this factor in amplitude one misfit must be below another. It is a judgement."""
SIGNIFICANT = 3
"""So many standard uncertainties are the most that a sound value is off."""
_ROUNDING = 1.01


@dataclass(frozen=True)
class Slip:
    finding: Finding
    """What to say if this is what happened."""
    misfit: float
    """The rms that then stays unexplained, on the scale of the stated set-up's misfit."""


def fits_better(misfit: float, other: float, floor: float) -> bool:
    """Whether `misfit` is decisively below `other`. Below `floor`, misfits count as equal."""
    return DECISIVE * max(misfit, floor) < other


def likeliest_slip(stated: float, slips: Iterable[Slip], floor: float) -> Finding | None:
    """The finding of the slip that fits decisively better than the `stated` set-up, if one does.

    `floor` is the misfit that sound data may have. Where the data cannot tell slips apart, the
    first one given is named, and the others follow as alternatives.
    """
    better = [slip for slip in slips if fits_better(slip.misfit, stated, floor)]
    if not better:
        return None
    least = min(slip.misfit for slip in better)
    first, *others = [slip.finding for slip in better if not fits_better(least, slip.misfit, floor)]
    alternatives = [f"Or else: {other.text}" for other in others]
    return replace(first, text=" ".join([first.text, *alternatives]))


def may_be_radians(values: Complexes) -> bool:
    """Whether the phases stay within 2π degrees, as radians do that are read as degrees."""
    return bool(np.abs(np.angle(values, deg=True)).max() <= 2 * np.pi * _ROUNDING)


def phase_as_radians(values: Complexes) -> Complexes:
    """The values, if the degrees that they were made from were radians."""
    return np.asarray(np.abs(values) * np.exp(1j * np.angle(values, deg=True)))
