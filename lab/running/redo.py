"""Measuring flagged sweeps again, once their cause is removed. It never makes a run worse."""

import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from analysis.suspects import Cause
from drivers.axes import moving
from drivers.bench.bench import Bench
from drivers.errors import LimitError
from drivers.events import EventKind
from drivers.layout import Layout
from lab.runs.review import Review
from lab.runs.run import SET_ASIDE
from procedures.record import Record, WriteError
from procedures.steps import roles_of
from procedures.timing import check_limits
from procedures.turns import take_up

log = logging.getLogger(__name__)
_MOST_PASSES = 6  # a trial and a whole pass, for each of three faults


@dataclass
class Redo:
    bench: Bench
    record: Record
    measure: Callable[[Sequence[int], bool], None]
    """Measures these steps once more, between visits; if so told, without flying."""
    review: Callable[[], Review]
    backlash_axes: Sequence[str]

    def measure_flagged(self, is_asked: bool) -> None:
        """Pass after pass, as long as each halves the flags or meets a new cause.

        If someone has asked for it, they have seen to the bench, and its position is found anew.
        """
        layout, review = self.bench.stages.layout, self.review()
        try:
            for number in range(_MOST_PASSES):
                flags, fault = review.flags, review.last_fault
                if not flags or not self._remove_cause(review, is_asked and number == 0):
                    break
                trial = _trial(review)
                review = self._pass(review, trial or sorted(flags))
                if trial:
                    has_helped = review.last_fault != fault or len(review.flags) < len(flags)
                else:
                    is_new = bool(set(review.flags.values()) - set(flags.values()))
                    has_helped = is_new or len(review.flags) <= len(flags) / 2
                if not has_helped:
                    break
        finally:
            self.bench.stages.layout = layout
        self._note_set_aside(review)
        self.distrust_after_slip(review)

    def distrust_after_slip(self, review: Review) -> None:
        """So that the next plan does not inherit the error."""
        if self._may_have_slipped(review):
            log.warning("An axis may have slipped, so the position is no longer trusted.")
            self.bench.stages.distrust()

    def _remove_cause(self, review: Review, is_seen_to: bool) -> bool:
        """False if measuring again would be of no use."""
        stages, causes = self.bench.stages, set(review.flags.values())
        if self._may_have_slipped(review) and not (stages.may_home or is_seen_to):
            return False
        # Steps lost during the last visit look like backlash, until the take-up fails to cure it.
        # To home at once would be wrong: with new play, homing finds another zero.
        has_play = Cause.BACKLASH in causes or review.has_new_play
        if has_play and not self._take_up_backlash() and not is_seen_to:
            return False
        if (_has_slipped(review) or review.is_blind_to_lost_steps) and stages.may_home:
            stages.distrust()
        return True

    def _may_have_slipped(self, review: Review) -> bool:
        """Only a motor can slip. To a visit of one point, that looks like a jump."""
        roles = roles_of(entry.step for entry in review.measured)
        if all(self.bench.layout.axis(role).by_hand for role in roles):
            return False
        has_jumped = Cause.JUMP in review.flags.values()
        return _has_slipped(review) or (review.is_blind_to_lost_steps and has_jumped)

    def _doubts_last_swap(self, review: Review, steps: Sequence[int]) -> bool:
        """A pass that needs no swap asks for none, since the operator may have gone home."""
        if Cause.UNSWAPPED in review.flags.values():
            return True
        stages, planned = self.bench.stages, self.record.steps()
        by_hand = {role: at for role, at in stages.pose.items() if stages.layout.axes[role].by_hand}
        return any(by_hand.keys() & moving(by_hand, planned[number].pose) for number in steps)

    def _take_up_backlash(self) -> bool:
        """False if there is no room to overshoot."""
        layout = _taking_up(self.bench.stages.layout, self.backlash_axes)
        try:
            check_limits(self.record.steps(), layout)
        except LimitError:
            return False
        self.bench.stages.layout = layout
        return True

    def _pass(self, review: Review, steps: Sequence[int]) -> Review:
        causes = set(review.flags.values())
        text = f"Measuring suspect sweeps again: {len(steps)}, for {', '.join(sorted(causes))}."
        if Cause.BACKLASH in causes:
            text += " Set `backlash` in the bench file to spare this."
        log.warning("%s", text)
        self.record.log(self.bench.clock.now(), EventKind.REDO, text)
        if self._doubts_last_swap(review, steps):
            self.bench.stages.forget_by_hand()
        try:
            # A flight halves the play, and so shifts its sweeps. At rest it can be taken up.
            self.measure(steps, review.has_new_play)
        except BaseException:
            with suppress(WriteError):
                self._note_set_aside(self.review())
            raise
        return self.review()

    def _note_set_aside(self, review: Review) -> None:
        """So that the raw sweeps, as scripts and exports get them, are those in the result."""
        if (ids := sorted(review.set_aside)) != self.record.get(SET_ASIDE, []):
            self.record.put(SET_ASIDE, ids)


def _has_slipped(review: Review) -> bool:
    return review.last_fault is Cause.LOST_STEPS or Cause.REPEATS in review.flags.values()


def _trial(review: Review) -> list[int]:
    """Steps that show whether the bench is sound again, before hours are spent on it.

    They are one flagged row; or a row of every scene, which ties the scenes together.
    """
    if Cause.UNTIED in review.flags.values():
        candidates = review.measured
    elif review.last_fault:
        flagged = [entry for entry in review.measured if entry.index in review.flags]
        candidates = [entry for entry in flagged if entry.step.scene == flagged[0].step.scene]
    else:
        return []
    first_rows: dict[str, int] = {}
    return [
        entry.index
        for entry in candidates
        if entry.step.row == first_rows.setdefault(entry.step.scene, entry.step.row)
        and entry.index is not None
    ]


def _taking_up(layout: Layout, roles: Sequence[str]) -> Layout:
    axes = dict(layout.axes)
    for role in axes.keys() & roles:
        axis = axes[role]
        if not axis.by_hand:
            axes[role] = replace(axis, backlash=take_up(axis))
    return replace(layout, axes=axes)
