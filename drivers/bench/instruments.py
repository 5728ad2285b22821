"""A bench's other instruments: their settings, their readings, and their safe values."""

from collections.abc import Collection, Mapping, Sequence

from drivers.conditions import Reading, Setting
from drivers.instruments.device import Device
from drivers.instruments.functions import Functions

_Source = Device | Functions


class Instruments:
    """Those of the bench file, and a procedure's own functions. Only what is used is touched."""

    def __init__(self, devices: Sequence[Device] = ()) -> None:
        self.devices = devices
        self._functions = Functions()
        self._all: list[_Source] = [self._functions, *devices]
        self._settings = {
            name: wired.setting for one in devices for name, wired in one.wiring.settings.items()
        }
        self._sources: dict[str, _Source] = {
            name: one for one in devices for name in (*one.wiring.settings, *one.wiring.readings)
        }
        self._in_use: list[Device] = []
        """In the order of the run's settings. They are made safe in the opposite order."""
        self._unsettled: set[str] = set()
        """Settings that were written by an `apply` which a fault then cut short."""
        self.is_confirmed_safe = True

    def add(self, settings: Mapping[str, Setting], readings: Mapping[str, Reading]) -> None:
        """A procedure's own, which bring their functions."""
        self._functions.settings |= settings
        self._functions.readings |= readings
        self._settings |= settings
        self._sources |= dict.fromkeys([*settings, *readings], self._functions)

    def use(self, settings: Collection[str], readings: Collection[str]) -> None:
        """Name what a run needs. Nothing is sent."""
        sources = self._sources
        for source in self._all:
            source.use(
                [name for name in settings if sources.get(name) is source],
                [name for name in readings if sources.get(name) is source],
            )
        used = dict.fromkeys(sources.get(name) for name in (*settings, *readings))
        self._in_use = [source for source in used if isinstance(source, Device)]

    def expect(self, identities: Mapping[str, str]) -> None:
        """Those of a run that goes on. Not even a safe value is sent to another instrument."""
        for device in self.devices:
            device.contact.identity = identities.get(_recorded_as(device))

    def connect(self) -> dict[str, str]:
        """At the start or after a fault. Returns the identities, by what the record calls each.

        No setting changes, and an instrument that had no part in the fault stays as it is.
        """
        self._functions.held.clear()  # no function can tell whether its value still holds
        for device in self._in_use:
            device.connect()
        told = {_recorded_as(device): device.contact.identity for device in self._in_use}
        return {name: identity for name, identity in told.items() if identity}

    def apply(self, values: Mapping[str, float]) -> float | None:
        """Returns the seconds to settle, or None if all were at these values already."""
        for device in self._in_use:
            self._unsettled.update(device.prepare())
        for name, value in values.items():
            source = self._sources[name]
            if source.held.get(name) != value:
                self._unsettled.add(name)
                source.write(name, value)
        changed, self._unsettled = self._unsettled, set()
        return max((self._settings[name].settle for name in changed), default=None)

    def read(self, names: Collection[str]) -> dict[str, float]:
        """After `apply`. Raises a `Fault` if an instrument no longer has what it was given."""
        values = {name: self._sources[name].read(name) for name in names}
        for device in self._in_use:
            device.confirm()
        return values

    def make_safe(self) -> list[str]:
        """Restore the safe values. Returns what could not be made sure of."""
        in_order: list[_Source] = [self._functions, *reversed(self._in_use), *self.devices]
        sources = dict.fromkeys(in_order)
        unconfirmed = [sentence for source in sources for sentence in source.make_safe()]
        self.is_confirmed_safe = not unconfirmed
        return unconfirmed

    def close(self) -> None:
        for device in self.devices:
            device.contact.close()


def _recorded_as(device: Device) -> str:
    return f"instrument {device.wiring.name}"
