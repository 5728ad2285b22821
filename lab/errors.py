"""Bad input has one error type, whichever layer finds it."""

from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from analysis.errors import DataError
from drivers.errors import BenchError, LimitError, Stopped
from procedures.record import RecordError, WriteError

# Exit statuses. A shell gives 130 to a process that Ctrl-C ended.
BENCH_FAILED, BAD_INPUT, DOUBTED, STOPPED = 1, 2, 3, 130

P = ParamSpec("P")
T = TypeVar("T")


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


class _Block(AbstractContextManager[T]):
    def __init__(self, name: str, manager: AbstractContextManager[T]) -> None:
        self._name, self._manager = name, manager

    def __enter__(self) -> T:
        return self._manager.__enter__()

    def __exit__(self, *ending: Any) -> bool | None:
        return self._manager.__exit__(*ending)

    def __repr__(self) -> str:
        return f"<lab.{self._name}(...), which begins only in a `with` statement>"

    def __getattr__(self, member: str) -> Any:
        if member.startswith("_"):
            raise AttributeError(member)
        raise AttributeError(
            f"lab.{self._name} begins only in a `with` statement. Write `with lab.{self._name}"
            f"(...) as opened:`, and use opened.{member} within that block."
        )


def needs_with(opening: Callable[P, Iterator[T]]) -> Callable[P, AbstractContextManager[T]]:
    """As `contextmanager`, for one of `lab`'s own calls: it tells whoever forgets the `with`."""

    @wraps(opening)
    def block(*arguments: P.args, **keys: P.kwargs) -> AbstractContextManager[T]:
        return _Block(opening.__name__, contextmanager(opening)(*arguments, **keys))

    return block


def exit_status(error: BaseException) -> int:
    if isinstance(error, Stopped | KeyboardInterrupt):
        return STOPPED
    return BAD_INPUT if isinstance(error, InputError | LimitError | RecordError) else BENCH_FAILED


def gravest(statuses: Collection[int]) -> int:
    in_order = (STOPPED, BENCH_FAILED, BAD_INPUT, DOUBTED)
    return next((status for status in in_order if status in statuses), 0)
