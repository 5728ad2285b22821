"""What a grid's own sweeps can show to be wrong, besides what its visits do."""

import math
from dataclasses import replace

import numpy as np

from analysis.findings import Finding, doubt
from analysis.io.scan_points import is_transmission
from analysis.suspects import LEAST_SIGNAL_TO_NOISE_DB, is_near_noise, read_alike
from analysis.units import LIGHT_SPEED
from lab.measurements.base.each_state import changes_nothing
from lab.measurements.grid.levels import Levels
from lab.measurements.scan.plan import WEAK_REFERENCE, not_moving, weak_reference
from lab.measurements.turntable.still_axes import may_be_stuck
from lab.runs.variables import REPEAT, Variable, cells
from lab.runs.visits import compared_points
from lab.runs.vouching import LEAST_CONTRAST

_MOST_COMPARED = 20  # sweeps along one loop
# A transmission must change along these, if they go far enough. All are judgements.
_NEVER_SYMMETRIC = ("x", "y", "z", "polarization", "turntable")
_LEAST_TURN, _LEAST_WAVELENGTHS = math.radians(10), 0.25
_FEWEST_PLACES = 3  # two may lie to both sides of a beam


def grid_findings(levels: Levels) -> list[Finding]:
    """The signal and the reference are judged by the parameter of the headlines."""
    review, parameter, middle = levels.review, levels.parameters[0], len(levels.frequencies) // 2
    column = slice(middle, middle + 1)
    sizes = np.abs(review.run.values(levels.entries, parameter, column))
    peak = int(sizes.argmax())
    if is_near_noise(review.run.values([levels.entries[peak]], parameter), review.noise):
        text = (
            f"Even at its strongest, {parameter} is less than {LEAST_SIGNAL_TO_NOISE_DB} dB above "
            "the noise. Check the cables and any amplifier, or use more power or a narrower IF "
            "bandwidth."
        )
        return [doubt("signal-near-noise", text)]
    found = []
    if review.visits:
        points = [review.visits[0][point] for point in compared_points(review.visits)]
        reference = np.abs(review.run.values(points, parameter, column)).max()
        if reference < WEAK_REFERENCE * sizes.max():
            found.append(weak_reference("`reference.at`"))
    for variable in levels.varied:
        is_walked = variable.name != REPEAT and len(variable.levels) > 1 and not review.run.partial
        if is_walked and _reads_alike_along(variable, peak, levels):
            found.append(_without_effect(variable, levels))
    return found


def _reads_alike_along(variable: Variable, peak: int, levels: Levels) -> bool:
    """Through the strongest point, and over the whole band."""
    others = [one for one in levels.varied if one is not variable and one.name != REPEAT]
    lines = cells(others, len(levels.entries))
    line = np.flatnonzero(lines == lines[peak])
    _, firsts = np.unique(variable.indices[line], return_index=True)
    some = line[firsts[:: len(firsts) // _MOST_COMPARED + 1]]
    review = replace(levels.review, correction=None)  # as the noise is known
    entries = [levels.entries[number] for number in (peak, *some)]
    first, *rest = np.hstack([review.values(entries, name) for name in review.run.parameters])
    return all(read_alike(first, other, LEAST_CONTRAST, review.noise) for other in rest)


def _without_effect(variable: Variable, levels: Levels) -> Finding:
    if variable.name in levels.review.run.units:
        return changes_nothing(variable.name)
    wavelength = LIGHT_SPEED / levels.frequencies[-1]
    least = _LEAST_TURN if variable.unit == "rad" else _LEAST_WAVELENGTHS * wavelength
    goes_far = np.ptp(variable.levels) >= least and len(variable.levels) >= _FEWEST_PLACES
    if variable.name in _NEVER_SYMMETRIC and goes_far and is_transmission(levels.parameters[0]):
        return not_moving([variable.name])
    return may_be_stuck(variable.name)
