"""A bench's other instruments: their settings, their readings, and their safe values.

The settings have one order: the bench file's, and then a procedure's own. They come up in that
order and go down in the opposite one, and while one is lost, all later ones are down.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import groupby
from operator import itemgetter

from drivers.conditions import Reading, Setting
from drivers.errors import BenchError
from drivers.instruments.device import Device
from drivers.instruments.functions import Functions

_Source = Device | Functions


class Instruments:
    """Those of the bench file, and a procedure's own functions. Only what is used is touched."""

    def __init__(
        self, devices: Sequence[Device] = (), settings: Mapping[str, Setting] | None = None
    ) -> None:
        """`settings` are those of the devices, in their order."""
        self.devices = devices
        self._functions = Functions()
        self._all: list[_Source] = [self._functions, *devices]
        self.settings = dict(settings or {})
        self._sources: dict[str, _Source] = {
            name: one for one in devices for name in (*one.wiring.settings, *one.wiring.readings)
        }
        self._used: list[str] = []
        self._in_use: list[Device] = []
        self._left: set[str] = set()
        """Settings that an earlier run has left set."""
        self._unsettled: set[str] = set()
        """Settings that were written by an `apply` which a fault then cut short."""
        self._unconfirmed: dict[str, list[str]] = {}
        """Sentences on each setting that could not be made safe when that was last tried."""

    @property
    def is_confirmed_safe(self) -> bool:
        """After `make_safe`."""
        return not self._unconfirmed

    def add(self, settings: Mapping[str, Setting], readings: Mapping[str, Reading]) -> None:
        """A procedure's own, which bring their functions."""
        self._functions.settings |= settings
        self._functions.readings |= readings
        self.settings |= settings
        self._sources |= dict.fromkeys([*settings, *readings], self._functions)

    def use(self, settings: Collection[str], readings: Collection[str]) -> None:
        """Name what a run needs. Nothing is sent."""
        sources = self._sources
        self._used = [name for name in self.settings if name in settings]
        used = [sources.get(name) for name in (*self._used, *readings)]
        in_order = dict.fromkeys([*map(sources.get, self.settings), *used])
        self._in_use = [one for one in in_order if isinstance(one, Device) and one in used]
        for device in self.devices:
            self._left.update(device.adopt(device in self._in_use))
        for source in self._all:
            source.use(
                [name for name in self._used if sources[name] is source],
                [name for name in readings if sources.get(name) is source],
            )

    def expect(self, identities: Mapping[str, str]) -> None:
        """Those of a run that goes on. Not even a safe value is sent to another instrument."""
        for device in self.devices:
            device.contact.identity = identities.get(_recorded_as(device))

    def connect(self) -> dict[str, str]:
        """At the start or after a fault. Returns the identities, by what the record calls each.

        An instrument that had no part in the fault stays as it is.
        """
        self._functions.held.clear()  # no function can tell whether its value still holds
        for device in self._in_use:
            with self._risking(device.to_restore):
                device.connect()
        told = {_recorded_as(device): device.contact.identity for device in self._in_use}
        return {name: identity for name, identity in told.items() if identity}

    def undo_earlier_run(self) -> str | None:
        """Make safe what an earlier run has left set, and say so. Raises if that fails."""
        if not (left := [name for name in self.settings if name in self._left]):
            return None
        self._take_down([left[0], *self._after(left)])
        said = f"An earlier run had left {', '.join(left)} set"
        # A setting in use gets its safe value again, behind its setup and with retries.
        if any(name in self._unconfirmed and name not in self._used for name in left):
            raise BenchError(
                f"{said}, and that could not be undone. Check the instrument, and run `lab doctor "
                "--make-safe`, also if it is switched off or gone. `lab resume` then goes on."
            )
        self._left.clear()
        for device in self.devices:
            if device not in self._in_use and not device.to_restore:
                device.rest()
                device.contact.close()
        return f"{said}. The safe values are restored first."

    def apply(self, values: Mapping[str, float]) -> float | None:
        """Returns the seconds to settle, or None if all were at these values already.

        What goes to its safe value goes first.
        """
        self._confirm_those_before(self._changes(values)[1])
        self._bring_up()
        falling, rising = self._changes(values)
        for name in (*reversed(falling), *rising):
            self._unsettled.add(name)
            with self._risking(self._lost_with(name)):
                self._sources[name].write(name, values[name])
        changed, self._unsettled = self._unsettled, set()
        return max((self.settings[name].settle for name in changed), default=None)

    def _changes(self, values: Mapping[str, float]) -> tuple[list[str], list[str]]:
        """The settings that are to go to their safe value, and those that go to another."""
        changes = [
            name
            for name in self.settings
            if name in values and self._sources[name].held.get(name) != values[name]
        ]
        falling = [name for name in changes if values[name] == self.settings[name].safe]
        return falling, [name for name in changes if name not in falling]

    def _confirm_those_before(self, rising: list[str]) -> None:
        """A gate's supply may have rebooted since the last sweep, as in the drain's power cut."""
        for device in self._in_use:
            if rising and rising[-1] in self._after(device.held):
                with self._risking(device.to_restore):
                    device.confirm()

    def _bring_up(self) -> None:
        """Each instrument that is not up gets its setup and its safe values, and its outputs on."""
        sources = {name: self._sources[name] for name in self._used}
        down = [n for n, one in sources.items() if isinstance(one, Device) and n not in one.held]
        self._take_down(self._after(down))
        for device in self._in_use:
            with self._risking(device.to_restore):
                self._unsettled.update(device.prepare())

    def read(self, names: Collection[str]) -> dict[str, float]:
        """After `apply`. Raises a `Fault` if an instrument no longer has what it was given."""
        values = {}
        for name in names:
            with self._risking(self._lost_with(name)):
                values[name] = self._sources[name].read(name)
        for device in self._in_use:
            with self._risking(device.to_restore):
                device.confirm()
        return values

    def make_safe(self) -> list[str]:
        """Restore the safe values. Returns what could not be made sure of."""
        self._take_down(list(self.settings))
        for source in self._all:
            source.rest()
        return list(dict.fromkeys(one for some in self._unconfirmed.values() for one in some))

    def _after(self, names: Collection[str]) -> list[str]:
        """The settings that follow the first of these."""
        order = list(self.settings)
        first = next((at for at, name in enumerate(order) if name in names), len(order))
        return order[first + 1 :]

    def _lost_with(self, name: str) -> Collection[str]:
        """The settings that are in doubt once that setting or reading has failed."""
        source = self._sources[name]
        return source.to_restore if isinstance(source, Device) else [name]

    @contextmanager
    def _risking(self, names: Collection[str]) -> Iterator[None]:
        """A failure loses these settings, so the later ones go down before anyone waits."""
        try:
            yield
        except BenchError:
            self._take_down(self._after(names))
            raise

    def _take_down(self, names: list[str]) -> None:
        """Those that are up, last first. Before one that stays up, no output goes off."""
        up = [
            (one, name) for name in reversed(names) for one in self._all if name in one.to_restore
        ]
        for source, pairs in groupby(up, itemgetter(0)):
            its = [name for _, name in pairs]
            for name in its:
                self._unconfirmed.pop(name, None)
            keeps_on = any(later in self._unconfirmed for later in self._after(its))
            self._unconfirmed |= source.make_safe(its, keeps_on)

    def close(self) -> None:
        for device in self.devices:
            device.contact.close()


def _recorded_as(device: Device) -> str:
    return f"instrument {device.wiring.name}"
