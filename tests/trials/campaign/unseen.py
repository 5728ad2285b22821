"""The faults that no measurement can show. A rule looks at the fault and when it struck, only."""

import math
from collections.abc import Mapping, Sequence

from procedures.rows import Entry
from procedures.steps import Purpose
from tests.trials.campaign.night import Strike
from tests.trials.campaign.plans import Case

RULES = {
    "shifted from the start": (
        "Steps lost before the run's first sweep, or play that a changer has by then. Every "
        "reading, the first visit's too, is then taken at the same wrong place."
    ),
    "came and went": (
        "A step of gain or phase, or a loose connector, that clears by itself with no reading of "
        "the reference in between, in a scan or with one repeat."
    ),
    "misseated, with one repeat": (
        "With `repeats: 1`, a plate other than the reference that does not seat. Also lost steps "
        "or play of the changer in a plate swap, whose thru reads the same anywhere."
    ),
    "in a swap by hand": (
        "A step of gain or phase, a loose connector or lost steps, between the last reading of "
        "one scene's reference and the first of the next, when an operator makes the swap. "
        "Only `reference.return_by_hand` could show it."
    ),
}
_OF_POSITION = ("lost_steps", "backlash")
_OF_LEVEL = ("gain_step", "phase_step", "loose_connector")


def rule_for(
    strike: Strike, case: Case, sweeps: Sequence[Entry], trigger_times: Mapping[int, float]
) -> str:
    """The name of the rule that leaves this fault out, if one does. `sweeps` are in time order."""
    fault = strike.fault
    later = [entry for entry in sweeps if entry.time >= strike.time]
    shifts_all = fault.kind == "lost_steps" or (fault.kind == "backlash" and not case.is_scan)
    if shifts_all and strike.trigger == 0:
        return "shifted from the start"
    if fault.kind in _OF_LEVEL and fault.lasts and (case.is_scan or case.has_one_repeat):
        cleared = trigger_times.get(max(strike.trigger, 1) + fault.lasts, math.inf)
        steps = [entry.step for entry in later if entry.time < cleared]
        was_read = any(step.is_visit and step.purpose is not Purpose.APPROACH for step in steps)
        if cleared < math.inf and not was_read:
            return "came and went"
    if case.by_hand and case.is_scan and fault.kind in (*_OF_LEVEL, "lost_steps"):
        read = [entry for entry in sweeps if entry.step.purpose is Purpose.REFERENCE]
        before = [entry.step.scene for entry in read if entry.time < strike.time]
        after = [entry.step.scene for entry in read if entry.time >= strike.time]
        if before and after and before[-1] != after[0]:
            return "in a swap by hand"
    if case.has_one_repeat:
        hit_a_plate = fault.kind == "unseated_plate" and later and not later[0].step.reference
        if hit_a_plate or (fault.kind in _OF_POSITION and case.keys["procedure"] == "plate-swap"):
            return "misseated, with one repeat"
    return ""
