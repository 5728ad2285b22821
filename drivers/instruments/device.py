"""One instrument of a bench file: brought up in a safe order, held to its values, and made safe."""

from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from drivers.conditions import shown, unsafe
from drivers.errors import BenchError, BusyError, Fault
from drivers.instruments import conventions
from drivers.instruments.contact import Contact
from drivers.instruments.controls import to_number, to_send
from drivers.instruments.fit import Fit
from drivers.instruments.notes import Notes
from drivers.instruments.outputs import Outputs
from drivers.instruments.session import Refused, Session
from drivers.instruments.setup import Setup
from drivers.instruments.wiring import NONE, Wiring

_MOST_REFUSALS = 3  # in a row; more tries would only keep a short circuit under power


class Device:
    def __init__(self, wiring: Wiring, outputs_on: Notes, settings_set: Notes) -> None:
        """`settings_set` has each setting from its first write until it has been made safe."""
        self.wiring = wiring
        self.contact = Contact(wiring, self._sign_of_life)
        self.outputs = Outputs(wiring, self.contact, outputs_on)
        self._settings_set = settings_set
        self.held: dict[str, float] = {}
        """The settings whose values are known."""
        self.to_restore: set[str] = set()
        self._settings: list[str] = []
        self._readings: list[str] = []
        self._setup = Setup(wiring, self.contact)
        self._is_prepared = False
        self._refusals: Counter[str] = Counter()
        self._have_been_read: set[str] = set()

    def look_at(self, settings: Collection[str], readings: Collection[str]) -> None:
        """Name what is to be read, and left as it is."""
        self._settings, self._readings = list(settings), list(readings)
        self._is_prepared = False
        self.outputs.varied = {self.wiring.settings[name].path for name in settings}

    def use(self, settings: Collection[str], readings: Collection[str]) -> None:
        """These settings are made safe even if we never set them, since a killed run may have."""
        self.look_at(settings, readings)
        self.to_restore.update(settings)

    def adopt(self, is_in_use: bool) -> list[str]:
        """The settings that an earlier run has left set. They are now ours to restore."""
        paths = {name: wired.path for name, wired in self.wiring.settings.items()}
        left = [name for name in paths if self._settings_set.has(paths[name])]
        if not (left := [name for name in left if name not in self.to_restore]):
            return []
        try:
            self.contact.claim()
        except BusyError:  # that run is still going, on another bench
            return []
        if not is_in_use:  # nobody has asked for it, so it must be the very one that was set
            self.contact.identity = self._settings_set.text(paths[left[0]]) or None
        self.to_restore.update(left)
        return left

    def forget_that_set(self, name: str) -> None:
        self._settings_set.erase(self.wiring.settings[name].path)

    def connect(self) -> None:
        """No setting changes."""
        self._open()
        Fit(self.wiring, self._session.instrument).check(self._settings + self._readings)

    def _open(self) -> None:
        """Unless it is connected and in order."""
        if not self.contact.is_open:
            self._forget()
            self.contact.open()
            self.contact.identify()

    def prepare(self) -> list[str]:
        """The setup, then the safe values, and only then the outputs. Returns the settings set."""
        if self._is_prepared:
            return []
        with self._counting_refusals("setup"):
            names = self.outputs.settings_for(self._settings, self._readings)
            self._setup.plan(names, self._settings)
            for name in names:  # before anything is set, since a silence costs the connection
                self._compliance_query(name)
            if names or self._setup.is_due:
                self._learn_of_error_queue()
            fresh = [name for name in names if name not in self.held]
            if self._setup.is_due:
                for name in fresh:  # its output may be on, and a new mode would bring an old level
                    with suppress(Refused):
                        self._write_safe(name)
                self._setup.write()
            for name in fresh:
                self._write_safe(name)
            self.outputs.switch_on(names)
        self._is_prepared = True
        return fresh

    def write(self, name: str, value: float) -> None:
        with self._counting_refusals(name):
            self._setup.confirm()  # after a reboot, the compliance limit is no longer ours
            self._write(name, value)

    def read(self, name: str) -> float:
        with self._counting_refusals("output"):
            given = self._get(self.wiring.readings[name].path)
        try:
            number = to_number(given, self.wiring.readings[name])
        except ValueError as error:
            self.contact.drop()
            trouble = Fault if name in self._have_been_read else BenchError
            raise trouble(f"Reading {name} from the {self.wiring.name}: {error}.") from None
        self._have_been_read.add(name)
        return number

    def confirm(self) -> None:
        """Raises a `Fault` unless the instrument still has all that it was given."""
        with self._counting_refusals("confirmation"):
            self.outputs.confirm()
            self._setup.confirm()
            for name, value in self.held.items():
                wired = self.wiring.settings[name]
                if wired.read_back != NONE:
                    self._require(name, value, wired.read_back or wired.path)
                    self._refuse_compliance(name, value)

    def make_safe(self, names: list[str], keeps_on: bool) -> dict[str, list[str]]:
        """Their safe values in this order, and then off what we switched on, unless it `keeps_on`.

        Returns sentences on each setting that is not done with.
        """
        if unconfirmed := self._restore(names, keeps_on):
            self.contact.drop()
            unconfirmed = self._restore(names, keeps_on)
        self._is_prepared = False
        for name in names:
            self.held.pop(name, None)
            if name not in unconfirmed:
                self.to_restore.discard(name)
                self.forget_that_set(name)
        return unconfirmed

    def _restore(self, names: list[str], keeps_on: bool) -> dict[str, list[str]]:
        """One setting's failure keeps no other from its safe value."""
        settings = {name: self.wiring.settings[name].setting for name in names}
        unconfirmed: dict[str, list[str]] = {}
        pending = list(names)
        try:
            while pending:
                self._reach()
                name = pending.pop(0)
                try:
                    self._write_safe(name)
                except BenchError as error:
                    unconfirmed[name] = [f"{unsafe(name, settings[name])} {error}"]
            self._reach()
            self._switch_off(names, keeps_on, unconfirmed)
        except Exception as error:  # a driver's own bug too: the ending must be recorded
            for name in names:
                sentences = unconfirmed.get(name, [])
                if name in pending:
                    sentences.append(unsafe(name, settings[name]))
                if self.outputs.may_be_left_on:
                    sentences.append(f"The output of the {self.wiring.name} may still be on.")
                if sentences:
                    unconfirmed[name] = [*sentences, str(error)]
        return unconfirmed

    def _switch_off(
        self, names: list[str], keeps_on: bool, unconfirmed: dict[str, list[str]]
    ) -> None:
        """Adds the outputs that have to stay on to `unconfirmed`."""
        still_up = self.to_restore.difference(names)
        for name in names:
            if not keeps_on:
                keeps_on = name in unconfirmed
                self.outputs.switch_off(name, unless_shared_with=() if keeps_on else still_up)
            elif self.outputs.is_kept_on(name):
                unconfirmed.setdefault(name, []).append(
                    f"The output of {name} is kept on, since a setting that must go down before "
                    "it could not be made safe."
                )

    def rest(self) -> None:
        """The run has ended or paused. A failure to make safe is waited for only once."""
        self.to_restore.clear()
        self._forget()
        self.outputs.forget_others()
        self._refusals.clear()
        self.contact.hang_up()

    def _reach(self) -> None:
        self._open()
        self._learn_of_error_queue()

    @property
    def _session(self) -> Session:
        return self.contact.session

    def _forget(self) -> None:
        self.held.clear()
        self._setup.forget()
        self.outputs.forget()
        self._is_prepared = False

    @contextmanager
    def _counting_refusals(self, what: str) -> Iterator[None]:
        """After a refusal, nothing is known of the instrument until it is connected anew."""
        try:
            yield
        except Refused as refusal:
            self.contact.drop()
            self._refusals[what] += 1
            if self._refusals[what] >= _MOST_REFUSALS:
                raise BenchError(f"{refusal} That happened {_MOST_REFUSALS} times.") from refusal
            raise
        del self._refusals[what]

    def _sign_of_life(self) -> None:
        """Read the first thing that the run could not do without. A reading may need the setup."""
        wiring = self.wiring
        settings = (wiring.settings[name] for name in self._settings or sorted(self.to_restore))
        paths = [wired.path for wired in settings if wired.read_back != NONE]
        paths += wiring.setup or [wiring.readings[name].path for name in self._readings]
        for path in paths:
            with suppress(ValueError):  # `connect` goes on to say that the driver lacks it
                control = self._session.control(path)
                if control.is_readable:
                    self._session.get(conventions.switched_on_by_reading(control) or control)
                    return

    def _learn_of_error_queue(self) -> None:
        has_queue = self.contact.answers("its errors", lambda: self._session.errors())
        self._session.reads_errors = has_queue

    def _compliance_query(self, name: str) -> str | None:
        query = conventions.compliance_query(self._session.control(self.wiring.settings[name].path))
        what = f"whether {name} is in compliance"
        if query and self.contact.answers(what, lambda: self._session.ask(query)):
            return query
        return None

    def _get(self, path: str) -> Any:
        control = self._session.control(path)
        if switch := conventions.switched_on_by_reading(control):
            self.outputs.require_on(switch)
        return self._session.get(control)

    def _write_safe(self, name: str) -> None:
        self._write(name, self.wiring.settings[name].setting.safe)

    def _write(self, name: str, value: float) -> None:
        wired = self.wiring.settings[name]
        control = self._session.control(wired.path)
        try:
            sent = to_send(control, wired, value)
        except ValueError as error:
            raise BenchError(f"Setting {name}: {error}.") from None
        self.held.pop(name, None)
        self.to_restore.add(name)
        self._settings_set.write(wired.path, self.contact.identity or "")
        self._session.set(control, sent)
        if wired.read_back not in (NONE, wired.path):
            try:
                self._require(name, value, wired.path)
            except Refused:  # some properties tell what is reached, and not what was asked for
                connection = self.wiring.connection
                connection.clock.sleep(min(wired.setting.settle, connection.timeout))
                self._require(name, value, wired.path)
        self.held[name] = value

    def value_of(self, name: str, path: str) -> float | None:
        """What that property shows of a setting. None if it cannot be read."""
        if not self._session.control(path).is_readable:
            return None
        wired = replace(self.wiring.settings[name], path=path)
        try:
            return to_number(self._get(path), wired)
        except ValueError as error:
            raise Refused(f"Reading {name} back from the {self.wiring.name}: {error}.") from None

    def _require(self, name: str, value: float, path: str) -> None:
        wired = self.wiring.settings[name]
        found = self.value_of(name, path)
        if found is not None and not abs(found - value) <= wired.tolerance:
            unit = wired.setting.unit
            raise Refused(
                f"{name} was set to {shown(value, unit)}, but the {self.wiring.name}'s {path} is "
                f"{shown(found, unit)}. Check its limits and whether it has restarted. If it only "
                f"rounds, raise settings.{name}.tolerance."
            )

    def _refuse_compliance(self, name: str, value: float) -> None:
        query = self._compliance_query(name)
        if query and self._session.ask(query) == "1":
            raise Refused(
                f"The {self.wiring.name} is in compliance, so {name} does not reach "
                f"{shown(value, self.wiring.settings[name].setting.unit)}. Check the load, or give "
                f"the limit in {self.wiring.connection.section}.setup, as in "
                "{compliance_current: 10 mA}."
            )
