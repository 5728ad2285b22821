"""Bad input has one error type, whichever layer finds it."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

from analysis.errors import DataError
from drivers.errors import BenchError, LimitError, Stopped
from procedures.record import RecordError, WriteError

# Exit statuses. A shell gives 130 to a process that Ctrl-C ended.
BENCH_FAILED, BAD_INPUT, DOUBTED, STOPPED = 1, 2, 3, 130


class InputError(ValueError):
    """A file or an argument cannot be used. The message says which, and what to do."""


@contextmanager
def public_errors(about: object = "") -> Iterator[None]:
    """Let only `InputError`, `BenchError` and `Stopped` out of the layers below."""
    try:
        yield
    except (DataError, LimitError) as error:
        raise InputError(f"{about}: {error}" if about else str(error)) from error
    except RecordError as error:
        raise InputError(str(error)) from error
    except WriteError as error:
        raise BenchError(str(error)) from error


def exit_status(error: BaseException) -> int:
    if isinstance(error, Stopped | KeyboardInterrupt):
        return STOPPED
    return BAD_INPUT if isinstance(error, InputError | LimitError | RecordError) else BENCH_FAILED


def gravest(statuses: Collection[int]) -> int:
    in_order = (STOPPED, BENCH_FAILED, BAD_INPUT, DOUBTED)
    return next((status for status in in_order if status in statuses), 0)
