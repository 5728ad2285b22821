"""What can go wrong on a bench, sorted by what the acquisition loop may do about it."""


class BenchError(Exception):
    """The bench cannot go on until someone looks at it."""


class UnsafeError(BenchError):
    """The mechanics may be in danger: nothing moves again without an operator's word."""

    flags = "--home (or --position, or both)"
    """The command-line flags by which the operator gives that word."""


class NotStopping(UnsafeError):
    """A controller went on moving when it was told to stop."""


class LimitError(BenchError):
    """A request lies outside what the bench allows. Nothing was sent."""


class TravelError(LimitError):
    """A move would leave an axis's travel."""

    excess = ""
    """The message without its advice, which is meant for a plan."""


class BusyError(BenchError):
    """Another process holds the instrument or the run."""


class Fault(BenchError):
    """An exchange failed in a way that reconnecting and repeating it may cure."""

    command: str | None = None
    """The command that the message already quotes, if any."""


class LinkFault(Fault):
    """The connection is dead or silent."""


class PositionLost(Fault):
    """The controller's count no longer says where the carriage is."""


class Stopped(Exception):
    """Someone asked the run to stop."""


def add_to_message(error: BaseException, text: str) -> None:
    """An error of another package, whose arguments may not be its message, gets it as a note."""
    if isinstance(error, BenchError | Stopped):
        error.args = (f"{error} {text}".strip(),)
    else:
        error.add_note(text)
