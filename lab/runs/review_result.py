"""What a review adds to every result: the drift, and the sweeps that are suspect."""

from collections import Counter
from functools import partial

import numpy as np

from analysis.drift.curve import Drift
from analysis.findings import Finding, doubt, note, warning
from analysis.suspects import Cause
from analysis.tables import Table, table
from analysis.units import DB_PER_NEPER
from lab.reports.result import Plot, Result
from lab.reports.run_plots import draw_drift
from lab.runs.review import Review

_NOISES = 4  # what noise alone may add to the worst of a night's intervals, in its rms
DRIFT_UNCHECKED = warning(
    "drift-unchecked",
    "The signal, drift, cable jumps and lost steps are not checked: the run has no two reference "
    "visits with the same points. Use a procedure that has a `visit`.",
)
_CHECK = "Check the bench"
_FIRST_WRONG = "If the first visit was the wrong one, which the drift plot shows, start a new run."
# For each cause: what was seen, and what to do before measuring again.
_EXPLANATIONS = {
    Cause.JUMP: ("the reference changed abruptly, as when a cable or connector is loose", _CHECK),
    Cause.LOST_STEPS: (
        "the reference points no longer read as at the first visit, as after lost steps, a loose "
        "coupling, a wrong --position, or a cable that moved during that visit",
        f"{_FIRST_WRONG} Otherwise check the drives",
    ),
    Cause.UNSEATED: (
        "they differ from the plate's other repeats, as when it does not seat",
        _CHECK,
    ),
    Cause.REPEATS: (
        "a plate's repeats disagree, as when a wrong plate was in, or a motor has lost steps",
        _CHECK,
    ),
    Cause.BACKLASH: (
        "a point reads differently from either side, which suggests backlash",
        "Set `backlash` in the bench file",
    ),
    Cause.NO_SIGNAL: ("the reference was near the noise", "Check the cables and any amplifier"),
    Cause.LEVEL: (
        "the reference was more than 3 dB from its first level, as when a connector comes loose",
        f"{_FIRST_WRONG} Otherwise check the connectors",
    ),
    Cause.HOMED: (
        "the axes were located anew before a visit could show whether they had lost steps",
        _CHECK,
    ),
    Cause.UNSWAPPED: (
        "they read like the plate or scene before, as when the swap was not made",
        "In a plate swap, `nominal` tells of two plates that really are alike. Otherwise check "
        "the changer",
    ),
    Cause.UNTIED: (
        "the reference changed during a swap or a change of state, or had changed before it",
        "If a device that is varied does not come back to its first state, as with hysteresis, "
        "start a new run with `reference: {return_to_first_state: false}`. Otherwise check the "
        "bench",
    ),
    Cause.LAG: ("they were flown, and the rows that show their lag are suspect", _CHECK),
    Cause.UNCLOSED: ("the run ended before a visit could vouch for them", _CHECK),
}


def review_result(review: Review) -> Result:
    result, run = Result("Drift"), review.run
    if review.drift and len(review.drift.times) > 1:
        result.add(_drift_result(review.drift))
        result.findings += _blind_to_lost_steps(review) + _drift_or_jump(review, review.drift)
        result.findings += _swap_unchecked(review)
    elif not run.partial:
        result.findings.append(review.why_no_visits or DRIFT_UNCHECKED)
    result.tables["flags"] = _flags_table(review)
    counts = Counter((cause, index in review.left_out) for index, cause in review.flags.items())
    for (cause, is_left_out), count in counts.items():
        result.findings.append(_suspects(cause, count, is_left_out))
    result.findings += _measured_again(review)
    return result


def doubts_of_drift(review: Review) -> list[Finding]:
    """Those that bear on every sweep. The others are in `Review.suspects`."""
    if not (review.drift and len(review.drift.times) > 1):
        return []
    return _drift_or_jump(review, review.drift)


def _drift_result(drift: Drift) -> Result:
    gain_db, phase_deg = DB_PER_NEPER * drift.overall.real, np.degrees(drift.overall.imag)
    text = (
        f"Drift: {len(drift.times)} visits to the reference span {np.ptp(gain_db):.3f} dB "
        f"and {np.ptp(phase_deg):.2f}°. It is removed at each frequency."
    )
    caption = "Drift of the reference, which has been removed. Suspect intervals are shaded."
    draw = partial(draw_drift, drift.times, gain_db, phase_deg, drift.suspect_intervals)
    return Result(
        "",
        tables={"drift": table(time_s=drift.times, gain_db=gain_db, phase_deg=phase_deg)},
        findings=[note("drift-removed", text)],
        plots=[Plot(caption, draw, height=2.4)],
    )


def _blind_to_lost_steps(review: Review) -> list[Finding]:
    """A reference plate is a scene of its own, and the other plates have their repeats."""
    visited = {entry.step.scene for visit in review.visits for entry in visit.values()}
    is_scanned = any(entry.step.scene in visited for entry in review.measured)
    moves = len({tuple(entry.step.pose.items()) for entry in review.measured}) > 1
    if not (review.is_blind_to_lost_steps and is_scanned and moves):
        return []
    text = (
        "With one reference point, lost motor steps can pass for drift. In a plan, scan more than "
        "one position. In a procedure of your own, add a second point to `visit`, where the "
        "reading changes quickly with position."
    )
    return [warning("lost-steps-unchecked", text)]


def _swap_unchecked(review: Review) -> list[Finding]:
    scenes = [entry.step.scene for entry in review.run.entries if entry.step.is_visit]
    if review.run.partial or scenes[0] == scenes[-1]:
        return []
    text = (
        "The run did not return to its first scene, so a cable that moved during a swap would not "
        "have been noticed. To check that, set `reference: {return_by_hand: true}`."
    )
    if review.run.states:
        text = (
            "The run did not return to its first state, so a change of the bench between two "
            "states would count as theirs. To check that, leave `reference.return_to_first_state` "
            "on, and with axes that are moved by hand set `reference.return_by_hand` too."
        )
    return [warning("swap-unchecked", text)]


def _flags_table(review: Review) -> Table:
    flagged = {e.index: e for e in review.run.entries if e.index in review.flags}
    numbers = [index for index in flagged if index is not None]
    return table(
        sweep=np.array(numbers, int),
        row=np.array([entry.step.row for entry in flagged.values()], int),
        label=np.array([entry.step.label for entry in flagged.values()], str),
        reason=np.array([review.flags[index].value for index in numbers], str),
    )


def _suspects(cause: Cause, count: int, is_left_out: bool) -> Finding:
    seen, cure = _EXPLANATIONS[cause]
    text = (
        f"{count} sweeps are suspect: {seen}. They are listed in flags.csv. "
        f"{cure}, then measure them again with `lab resume RUN --redo`."
    )
    if is_left_out:
        return warning("suspect-sweeps-left-out", f"{text} The result uses their other repeats.")
    return doubt("suspect-sweeps", text)


def _drift_or_jump(review: Review, drift: Drift) -> list[Finding]:
    worst = review.unexplained(review.measured).max(initial=0)
    if worst <= review.tolerance + _NOISES * drift.overall_noise:
        return []
    text = (
        "The reference changed between visits in a way that cannot be told from a small jump. That "
        f"may leave {100 * worst:.2g} %, or {np.degrees(worst):.2g}°, in a reading"
    )
    cure = "Let the bench warm up, or visit the reference more often."
    if review.states_drift:
        return [warning("drift-in-uncertainty", f"{text}, and is in the uncertainty. {cure}")]
    return [doubt("drift-or-jump", f"{text}. {cure}")]


def _measured_again(review: Review) -> list[Finding]:
    run, no_better = review.run, len(review.set_aside)
    again = sum(entry.index is not None for entry in run.all_entries) - len(run.entries)
    if not again:
        return []
    text = f"{again} sweeps were measured again. The record keeps every one."
    if no_better:
        text += f" {no_better} of the newer ones are suspect too, and replace nothing."
    return [note("measured-again", text)]
