"""What a run's reference visits and repeats will not be able to show, for `lab check`."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby

from analysis.drift.jumps import FEWEST_FOR_A_TREND
from procedures.steps import Purpose, Step


def blind_spots(steps: Sequence[Step]) -> list[str]:
    """One sentence for each, from the steps alone, so that it serves every procedure."""
    visits = [step for step in steps if step.is_visit]
    if not visits:
        return ["It cannot detect drift, cable jumps or lost steps: it has no reference visits."]
    spots = []
    intervals = sum(not is_visit for is_visit, _ in groupby(steps, lambda step: step.is_visit))
    if intervals < FEWEST_FOR_A_TREND:
        spots.append(
            "It cannot tell a small cable jump from drift, since it visits its reference too "
            "seldom. Visit it more often, with more `repeats` or a shorter `reference.every`."
        )
    visited = dict.fromkeys(step.scene for step in visits)
    plates = [step for step in steps if step.scene not in visited]
    if plates and min(Counter((s.scene, *s.pose.items()) for s in plates).values()) == 1:
        spots.append(
            "It cannot detect a plate that does not seat, or a changer that slips, since it "
            "measures a plate only once. Use `repeats: 3`."
        )
    places = {tuple(step.pose.items()) for step in visits if step.purpose is Purpose.REFERENCE}
    moves = len({tuple(step.pose.items()) for step in steps}) > len(visited)
    if moves and not plates and len(places) <= len(visited):
        spots.append("It cannot tell lost motor steps from drift: its visits have only one point.")
    if visits[-1].scene != visits[0].scene:
        spots.append(
            "It cannot detect a cable jump or lost steps during a swap, since nobody is asked to "
            "bring the first scene back. To be asked, set `reference: {return_by_hand: true}`."
        )
    return [
        *spots,
        "It cannot detect a wrong zero, or a change that comes and goes between two visits.",
    ]
