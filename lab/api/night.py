"""The one way to end, for a plan, several plans, a resumed run, a session and the window.

The loop makes the bench safe and records why (`Acquisition.end`). Then the record is closed, the
run is analysed (`conclude`), the bench is let go, and the `Night` runs the closing command.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from threading import Event

from drivers.errors import BusyError, Stopped
from lab.api.conclusion import Outcome
from lab.errors import InputError
from lab.running.awake import kept_awake
from lab.running.detached import outliving_the_terminal
from lab.running.signals import stop_on_signals
from lab.running.when_done import announce
from procedures import requests
from procedures.ending import state_after


class Night:
    def __init__(self, stop: Event, runs: int) -> None:
        self.stop = stop
        """Set by any request to end. No run moves the bench after that."""
        self.outcomes: list[Outcome] = []
        self.runs = runs
        """How many were meant to be made."""

    def add(self, outcome: Outcome) -> Outcome:
        """A `lab stop` counts even if it came too late for its run."""
        if outcome.has_record and requests.is_made(outcome.folder, "stop"):
            self.stop.set()
            with suppress(OSError):
                requests.withdraw(outcome.folder, "stop")
        self.outcomes.append(outcome)
        return outcome

    def tell(self, when_done: Sequence[str] | None, error: BaseException | None = None) -> None:
        """The state is that of the first run that did not finish."""
        if not self.outcomes and isinstance(error, InputError | BusyError):
            return  # it never began, and the bench may be someone else's
        states = [outcome.state for outcome in self.outcomes]
        if len(states) < self.runs:
            states.append(state_after(error or Stopped()))
        state = next((state for state in states if state != "finished"), "finished")
        trusted = state == "finished" and all(outcome.trusted for outcome in self.outcomes)
        if when_done:
            folders = [outcome.folder for outcome in self.outcomes if outcome.has_record]
            announce(when_done, state, folders, trusted)


@contextmanager
def unattended(stop: Event | None = None) -> Iterator[Event]:
    """The process stays awake, outlives its terminal, and takes a request to end as a stop."""
    with outliving_the_terminal(), stop_on_signals(stop) as asked, kept_awake():
        yield asked


@contextmanager
def night_of(runs: int, when_done: Sequence[str] | None) -> Iterator[Night]:
    """However the block is left, `when_done` runs once."""
    with unattended() as stop:
        night = Night(stop, runs)
        try:
            yield night
        except BaseException as error:
            night.tell(when_done, error)
            raise
        night.tell(when_done)
    if stop.is_set() and not any(isinstance(one.error, Stopped) for one in night.outcomes):
        raise Stopped  # or a script would go on to move the bench again
