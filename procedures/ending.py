"""What the record says of a run that has come to rest: its state, the reason and the hazard."""

import logging
from collections.abc import Iterable
from contextlib import suppress

from drivers.bench.bench import Bench
from drivers.errors import BenchError, Stopped, UnsafeError, add_to_message
from drivers.events import EventKind
from procedures.record import Hazard, Record, RecordError, WriteError

log = logging.getLogger(__name__)
_STILL_UNCONFIRMED = "Since an earlier ending, RF and motion have not been confirmed off."


def state_after(error: BaseException | None) -> str:
    if error is None:
        return "finished"
    return "stopped" if isinstance(error, Stopped | KeyboardInterrupt) else "failed"


def reason_for(error: BaseException | None) -> str:
    if error is None:
        return ""
    if state_after(error) == "stopped":
        return "Stopped on request."
    if isinstance(error, BenchError | WriteError | RecordError | ValueError) and str(error):
        return str(error)
    return f"{type(error).__name__}: {error}".removesuffix(": ").rstrip(".") + "."


def hazard_of(bench: Bench, record: Record, error: BaseException | None = None) -> Hazard:
    """After `make_safe`. A stored hazard stays until the bench has been prepared again."""
    if isinstance(error, UnsafeError):
        return Hazard.STOP
    return record.hazard() or (Hazard.NONE if bench.is_confirmed_safe else Hazard.UNCONFIRMED)


def record_ending_once(bench: Bench, record: Record, error: BaseException, events: int) -> None:
    """For an error that may have come from outside the loop, which then has recorded nothing.

    The record had so many `events` before this process took it up.
    """
    with suppress(RecordError):
        state = record.status().state
        has_ended = any(event.kind is EventKind.ENDED for event in record.events()[events:])
        if state in ("running", "paused") or not (has_ended or state == "finished"):
            record_ending(bench, record, error, bench.make_safe(whoever_left_it=True))


def record_ending(
    bench: Bench, record: Record, error: BaseException | None, remarks: Iterable[str]
) -> None:
    """After `make_safe`. A record that cannot be written does not hide the first error."""
    state, sentences = state_after(error), [reason_for(error), *dict.fromkeys(remarks)]
    try:
        hazard = hazard_of(bench, record, error)
        if hazard is Hazard.UNCONFIRMED and bench.is_confirmed_safe:
            sentences.append(_STILL_UNCONFIRMED)
        reason = " ".join(sentences).strip()
        if error and hazard is not Hazard.NONE:  # a script may never look at the record
            _tell_of(error, sentences[1:])
        record.set_state(state, reason, hazard)
    except (WriteError, RecordError):
        if error is None:
            raise
        # The record will say "interrupted", so this is all that is told of the bench.
        log.warning("The ending could not be recorded. %s", " ".join(sentences).strip())
        return
    text = f"The run is {state}. {reason}".strip()
    log.info("%s", text)
    with suppress(WriteError, UnicodeError):
        record.log(bench.clock.now(), EventKind.ENDED, text)
    record.fold_in_log()  # whoever sees the state may copy the file at once


def _tell_of(error: BaseException, remarks: Iterable[str]) -> None:
    if untold := [remark for remark in remarks if remark not in str(error)]:
        add_to_message(error, " ".join(untold))
