"""What a review adds to every result: the drift, and the sweeps that are suspect."""

from collections import Counter
from functools import partial

import numpy as np

from analysis.drift import Drift
from analysis.findings import Finding, doubt, note, warning
from analysis.suspects import Cause
from analysis.units import DB_PER_NEPER
from lab.reports.result import Plot, Result
from lab.reports.run_plots import draw_drift
from lab.reports.tables import Table, table
from lab.runs.review import Review
from lab.runs.visits import compared_points

_EXPLANATIONS = {
    Cause.JUMP: "the reference changed abruptly, as when a cable or connector is loose",
    Cause.LOST_STEPS: "the reference points had moved, as after lost steps or a wrong --position",
    Cause.UNSEATED: "they differ from the plate's other repeats, as when it does not seat",
    Cause.REPEATS: "the plate's repeats disagree, and nothing shows which is right",
    Cause.BACKLASH: "a point reads differently from either side, which suggests backlash",
}


def review_result(review: Review, can_redo: bool = True) -> Result:
    """`can_redo` is false for a run without a plan, which `lab resume --redo` does not take."""
    result, run = Result("Drift"), review.run
    if review.drift and len(review.drift.times) > 1:
        result.add(_drift_result(review.drift))
        result.findings += _blind_to_lost_steps(review)
    elif not run.partial:
        text = (
            "Drift, cable jumps and lost steps are not checked: the run has no two reference "
            "visits with the same points. Give the procedure a `visit`."
        )
        result.findings.append(warning("drift-unchecked", text))
    result.tables["flags"] = _flags_table(review)
    counts = Counter((cause, index in review.left_out) for index, cause in review.flags.items())
    for (cause, is_left_out), count in counts.items():
        result.findings.append(_suspects(cause, count, is_left_out, can_redo))
    if again := sum(entry.index is not None for entry in run.all_entries) - len(run.entries):
        text = (
            f"{again} sweeps were flagged and measured again. The newer ones are used; "
            "the record keeps both."
        )
        result.findings.append(note("measured-again", text))
    return result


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
    """One point changes with a slip as it does with drift. A reference plate has its repeats."""
    places = {point.place for point in compared_points(review.visits)}
    visited = {entry.step.scene for visit in review.visits for entry in visit.values()}
    if len(places) > 1 or not any(entry.step.scene in visited for entry in review.measured):
        return []
    text = (
        "With one reference point, lost motor steps can pass for drift. Add a second point to "
        "the procedure's `visit`, where the reading changes quickly with position."
    )
    return [warning("lost-steps-unchecked", text)]


def _flags_table(review: Review) -> Table:
    flagged = {e.index: e for e in review.run.entries if e.index in review.flags}
    numbers = [index for index in flagged if index is not None]
    return table(
        sweep=np.array(numbers, int),
        row=np.array([entry.step.row for entry in flagged.values()], int),
        label=np.array([entry.step.label for entry in flagged.values()], str),
        reason=np.array([review.flags[index].value for index in numbers], str),
    )


def _suspects(cause: Cause, count: int, is_left_out: bool, can_redo: bool) -> Finding:
    cure = "Set `backlash` in the bench file" if cause is Cause.BACKLASH else "Check the bench"
    how = "with `lab resume RUN --redo`" if can_redo else "in a new run"
    text = (
        f"{count} sweeps are suspect: {_EXPLANATIONS[cause]}. They are listed in flags.csv. "
        f"{cure}, then measure them again {how}."
    )
    if is_left_out:
        return warning("suspect-sweeps-left-out", f"{text} The result uses their other repeats.")
    return doubt("suspect-sweeps", text)
