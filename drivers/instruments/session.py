"""One connection to an instrument through its PyMeasure driver. Every call has a deadline."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from drivers.errors import BenchError, Fault
from drivers.instruments.adapter import DriverAdapter, construct
from drivers.instruments.controls import Control, find
from drivers.instruments.fit import driver_of
from drivers.instruments.wiring import Wiring
from drivers.links.channels import within

T = TypeVar("T")

_TIMEOUTS_PER_CALL = 4  # a driver may ask several times for one property; a judgement
_OPENING_S = 10.0  # more for the constructor, which may load a VISA library or wait for a boot
_SHOWN_ERRORS = 3


class Refused(Fault):
    """The instrument answers, but does not have the value that it was given."""


class Session:
    """After any failure it is closed for good, since a late reply would shift all later ones."""

    def __init__(self, wiring: Wiring, follows_a_failure: bool) -> None:
        self._wiring = wiring
        self._adapter = DriverAdapter(wiring, follows_a_failure)
        self._controls: dict[str, Control] = {}
        self.is_open = True
        self.reads_errors = False
        """Whether the instrument is known to have an error queue."""
        starting = partial(construct, driver_of(wiring), self._adapter, wiring)
        self.instrument = self._call("start", starting, _OPENING_S)
        if self.instrument.adapter is self._adapter:
            self._call("connect", self._adapter.opened, _OPENING_S)

    def close(self) -> None:
        self.is_open = False
        self._adapter.close()

    def control(self, path: str) -> Control:
        if path not in self._controls:
            self._controls[path] = find(self.instrument, path)
        return self._controls[path]

    def identity(self) -> str | None:
        """None if the driver has no way to ask."""
        return self._call("identify it", self._identity)

    def _identity(self) -> str | None:
        try:
            told = self.instrument.id
        except NotImplementedError:
            return None
        parts = told if isinstance(told, list | tuple) else [told]
        return ",".join(map(str, parts)).strip()

    def errors(self) -> list[Any] | None:
        """Empty the error queue. None if the driver has no way to."""
        return self._call("read its error queue", self._errors)

    def _errors(self) -> list[Any] | None:
        try:
            errors = self.instrument.check_errors()
        except NotImplementedError:
            return None
        return errors if isinstance(errors, list) else []

    def ask(self, query: str) -> str:
        return self._call(f"ask {query}", lambda: self.instrument.ask(query).strip())

    def get(self, control: Control) -> Any:
        return self._call(f"read {control.path}", control.get)

    def set(self, control: Control, value: Any) -> None:
        """Raises `Refused` if the instrument queues an error for it."""
        if self.reads_errors:
            self.errors()  # those of earlier commands
        self._adapter.errors.clear()
        self._call(f"set {control.path}", partial(control.set, value))
        errors = [*self._adapter.errors, *(self.errors() or [] if self.reads_errors else [])]
        if errors:
            said = "; ".join(map(_worded, errors[:_SHOWN_ERRORS]))
            raise Refused(f"The {self._wiring.name} refused {control.path} = {value}: {said}.")

    def _call(self, purpose: str, call: Callable[[], T], more_s: float = 0.0) -> T:
        wiring = self._wiring
        try:
            return within(_TIMEOUTS_PER_CALL * wiring.connection.timeout + more_s, call)
        except BaseException as error:
            self.close()
            if isinstance(error, BenchError) or not isinstance(error, Exception):
                raise
            cause = f"{type(error).__name__}: {error}".rstrip(". :")
            if isinstance(error, TimeoutError) and not error.args:
                cause = f"it hangs. If it is only slow, raise {wiring.connection.section}.timeout"
            raise Fault(f"The driver of the {wiring.name} failed to {purpose}: {cause}.") from error


def _worded(error: Any) -> str:
    """PyMeasure gives an entry of the queue as [-222.0, '"Data out of range"']."""
    parts = error if isinstance(error, list | tuple) else [error]
    return " ".join(f"{part:g}" if isinstance(part, float) else str(part) for part in parts)
