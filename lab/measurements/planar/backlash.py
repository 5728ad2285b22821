"""Play in a scanner's drives, and the sweeps that it has misplaced."""

import math
from collections.abc import Sequence

import numpy as np

from analysis.suspects import Cause, shows_backlash
from lab.runs.review import Review
from lab.runs.visits import Visit
from procedures.rows import Entry
from procedures.steps import Purpose, polarization_of


def flag_backlash(review: Review, polarizations: Sequence[str]) -> None:
    """Play counts for the whole of a part, if any of its visits shows it."""
    by_part: dict[int, list[Visit]] = {}
    for visit in review.visits:
        for entry in visit.values():
            is_last = polarization_of(entry.step, polarizations) == polarizations[-1]
            if entry.step.purpose is Purpose.RETURN and is_last and entry.id not in review.suspects:
                by_part.setdefault(entry.part, []).append(visit)
                break
    for part, visits in by_part.items():
        plays = [_play(review, visit) for visit in visits]
        if play := max(plays):
            review.play = max(review.play, play)
            entries = [entry for entry in review.stored.all_entries if entry.part == part]
            review.flag(_reached_downwards(entries), Cause.BACKLASH)
            if not plays[0]:  # the lag may have been measured without it
                flown = [entry for entry in entries if entry.step.along]
                review.flag(flown, Cause.BACKLASH)
                review.has_new_play |= bool(flown)


def _play(review: Review, visit: Visit) -> float:
    """What play does to the flanks' readings, as a share of the strong point's; 0 if none shows."""
    outward, inward = review.pairs(Purpose.RETURN, [visit])
    strong, _ = review.pairs(Purpose.REPEAT, [visit])
    if not shows_backlash(outward, inward, strong, review.tolerance, review.noise):
        return 0.0
    return float(np.linalg.norm(outward - inward) / np.linalg.norm(strong))


def _reached_downwards(entries: Sequence[Entry]) -> list[Entry]:
    """The sweeps at which x or y had last moved down."""
    at = dict.fromkeys("xy", math.inf)
    came_down = dict.fromkeys("xy", True)
    found = []
    for entry in entries:
        for role in "xy":
            position = entry.step.pose[role]
            if position != at[role]:
                came_down[role] = position < at[role]
                at[role] = position
        if entry.step.along:  # in flight, play is removed with the lag
            came_down[entry.step.along] = False
        if any(came_down.values()) and not entry.step.reference:
            found.append(entry)
    return found
