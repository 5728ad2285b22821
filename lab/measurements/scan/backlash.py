"""Play in a scanner's drives, and the sweeps that it has misplaced."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from analysis.arrays import Complexes
from analysis.suspects import Cause, shows_backlash
from lab.runs.review import Review
from lab.runs.run import Run
from lab.runs.visits import Visit
from procedures.rows import Entry
from procedures.steps import Purpose

Strong = Callable[[Review, Sequence[Visit]], Complexes]
"""Gives the readings of those visits that stand for the beam."""


def strongest_points(review: Review, visits: Sequence[Visit]) -> Complexes:
    """Each visit's strongest, since its middle may be a null, or the beam point aside."""
    strongest = []
    for visit in visits:
        points = [e for point, e in visit.items() if point.purpose is Purpose.REFERENCE]
        strongest.append(points[np.linalg.norm(review.readings(points), axis=1).argmax()])
    return review.readings(strongest)


def flag_backlash(review: Review, roles: Sequence[str], strong: Strong) -> None:
    """Play counts for the whole of a part, if any of its visits shows it."""
    by_part: dict[int, list[Visit]] = {}
    for visit in review.visits:
        *_, last = visit.values()
        has_return = any(point.purpose is Purpose.RETURN for point in visit)
        if has_return and last.id not in review.suspects:
            by_part.setdefault(last.part, []).append(visit)
    for part, visits in by_part.items():
        plays = [_play(review, visit, strong(review, [visit])) for visit in visits]
        if play := max(plays):
            review.play = max(review.play, play)
            entries = [entry for entry in review.stored.all_entries if entry.part == part]
            review.flag(_reached_downwards(entries, roles, review.run), Cause.BACKLASH)
            if not plays[0]:  # the lag may have been measured without it
                flown = [entry for entry in entries if entry.step.along]
                review.flag(flown, Cause.BACKLASH)
                review.has_new_play |= bool(flown)


def _play(review: Review, visit: Visit, strong: Complexes) -> float:
    """What play does to the flanks' readings, as a share of the strong point's; 0 if none shows."""
    outward, inward = review.pairs(Purpose.RETURN, [visit])
    if not shows_backlash(outward, inward, strong, review.tolerance, review.noise):
        return 0.0
    return float(np.linalg.norm(outward - inward) / np.linalg.norm(strong))


def _reached_downwards(entries: Sequence[Entry], roles: Sequence[str], run: Run) -> list[Entry]:
    """The sweeps at which one of these axes had last moved down, or may have."""
    roles = [role for role in roles if role in entries[0].step.pose]
    at = dict.fromkeys(roles, math.inf)
    came_down = dict.fromkeys(roles, True)
    found = []
    for entry in entries:
        for role in roles:
            way = entry.step.pose[role] - at[role]
            if way:  # an endless axis takes the shorter way round
                came_down[role] = way < 0 or (role in run.rotary_axes and way > math.pi)
                at[role] = entry.step.pose[role]
        if entry.step.along:  # in flight, play is removed with the lag
            came_down[entry.step.along] = False
        if any(came_down.values()) and not entry.step.reference:
            found.append(entry)
    return found
