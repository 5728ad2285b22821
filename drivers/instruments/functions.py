"""A procedure's own settings and readings, which are Python functions."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from drivers.conditions import Reading, Setting, unsafe
from drivers.errors import BenchError, Fault, Stopped
from drivers.instruments.controls import to_number
from drivers.instruments.wiring import Wired
from drivers.links.channels import within

_SLIPS_IN_CODE = (NameError, TypeError, AttributeError, ImportError, NotImplementedError)


class Functions:
    """Each call runs on a thread of its own, so that one that hangs can be left behind."""

    def __init__(self) -> None:
        self.settings: dict[str, Setting] = {}
        self.readings: dict[str, Reading] = {}
        self.held: dict[str, float] = {}
        self.to_restore: set[str] = set()
        self._running: list[str] = []
        """The name of each call that has not returned."""
        self._have_worked: set[str] = set()

    def use(self, settings: Collection[str], readings: Collection[str]) -> None:
        self.to_restore.update(settings)

    def write(self, name: str, value: float) -> None:
        self._refuse_overlap(name)
        self.held.pop(name, None)
        self.to_restore.add(name)
        self._write(name, self.settings[name], value)
        self.held[name] = value

    def read(self, name: str) -> float:
        self._refuse_overlap(name)
        reading = self.readings[name]
        assert reading.read
        given = self._call(name, reading.read, reading.timeout)
        try:
            number = to_number(given, Wired(path=name, unit=reading.unit))
        except ValueError:
            trouble = Fault if name in self._have_worked else BenchError
            raise trouble(
                f"The function of {name} gave {repr(given)[:80]}, which is not one number."
            ) from None
        self._have_worked.add(name)
        return number

    def make_safe(self, names: list[str], keeps_on: bool) -> dict[str, list[str]]:
        """As a `Device` does. A function has no output to keep on."""
        unconfirmed = {}
        for name in names:
            self.held.pop(name, None)
            try:
                self._restore(name, self.settings[name])
                self.to_restore.discard(name)
            except (BenchError, Stopped) as error:
                unconfirmed[name] = [f"{unsafe(name, self.settings[name])} {error}"]
        return unconfirmed

    def rest(self) -> None:
        self.to_restore.clear()
        self.held.clear()

    def _restore(self, name: str, setting: Setting) -> None:
        overtakes = name in self._running
        try:
            self._write(name, setting, setting.safe)
        except Fault:
            self._refuse_overlap(name)
            self._write(name, setting, setting.safe)
        if overtakes:
            raise Fault("An earlier call of its function had not returned, and may undo this one.")

    def _refuse_overlap(self, name: str) -> None:
        """A write that ends late would undo the one after it."""
        if name in self._running:
            raise Fault(f"The function of {name} has still not returned.")

    def _write(self, name: str, setting: Setting, value: float) -> None:
        assert setting.write
        is_whole = not setting.unit and float(value).is_integer()
        self._call(name, partial(setting.write, int(value) if is_whole else value), setting.timeout)
        self._have_worked.add(name)

    def _call(self, name: str, function: Callable[[], Any], seconds: float) -> Any:
        has_returned = False

        def call() -> Any:
            nonlocal has_returned
            try:
                return function()
            finally:
                has_returned = True
                self._running.remove(name)

        self._running.append(name)
        try:
            return within(seconds, call)
        except (BenchError, Stopped):
            raise
        except Exception as error:
            if not has_returned:
                raise Fault(
                    f"The function of {name} did not return within {seconds:g} s. If it is slow, "
                    "raise its `timeout`."
                ) from None
            is_slip = isinstance(error, _SLIPS_IN_CODE) and name not in self._have_worked
            cause = f"{type(error).__name__}: {error}".rstrip(". :")
            trouble = BenchError if is_slip else Fault
            raise trouble(f"The function of {name} failed: {cause}.") from error
