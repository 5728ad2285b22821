"""A bench's other instruments: their settings, their readings, and their safe values."""

from collections.abc import Collection, Mapping

from drivers.conditions import Reading, Setting, shown
from drivers.errors import Fault
from drivers.layout import Layout


class Instruments:
    def __init__(self, layout: Layout) -> None:
        self._settings = dict(layout.settings)
        self._readings = dict(layout.readings)
        self._in_use: dict[str, None] = {}
        self._applied: dict[str, float] = {}
        """The values that are known to be set."""
        self.is_confirmed_safe = True

    def add(self, settings: Mapping[str, Setting], readings: Mapping[str, Reading]) -> None:
        """A procedure's own, which bring their functions."""
        self._settings |= settings
        self._readings |= readings

    def use(self, settings: Collection[str], readings: Collection[str]) -> None:
        """Name what a run needs. Nothing else is touched."""
        self._in_use = dict.fromkeys(settings)

    def connect(self) -> dict[str, str]:
        """At the start or after a fault. Returns the identities, by what the record calls each."""
        self._applied = {}
        return {}

    def apply(self, values: Mapping[str, float]) -> float | None:
        """Returns the seconds to settle, or None if all were at these values already."""
        changed = {name: to for name, to in values.items() if self._applied.get(name) != to}
        for name, value in changed.items():
            self._write(name, value)
        return max((self._settings[name].settle for name in changed), default=None)

    def read(self, names: Collection[str]) -> dict[str, float]:
        found = {}
        for name in names:
            read = self._readings[name].read
            assert read
            try:
                found[name] = float(read())
            except Exception as error:
                raise Fault(f"Reading {name} failed: {error}.") from error
        return found

    def make_safe(self) -> list[str]:
        """Restore the safe values. Returns what could not be made sure of."""
        unconfirmed = []
        for name in reversed(self._in_use):
            setting = self._settings[name]
            try:
                self.apply({name: setting.safe})
            except Fault as fault:
                safe = shown(setting.safe, setting.unit)
                unconfirmed.append(f"{name} may not be at its safe value of {safe}. {fault}")
        self.is_confirmed_safe = not unconfirmed
        return unconfirmed

    def _write(self, name: str, value: float) -> None:
        write = self._settings[name].write
        assert write
        self._applied.pop(name, None)
        try:
            write(value)
        except Exception as error:
            raise Fault(f"Setting {name} failed: {error}.") from error
        self._applied[name] = value
