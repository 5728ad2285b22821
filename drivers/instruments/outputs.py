"""An instrument's outputs: on only behind safe values, and off again if we switched them on."""

from collections.abc import Collection, Iterable

from drivers.errors import BenchError
from drivers.instruments import conventions
from drivers.instruments.contact import Contact
from drivers.instruments.controls import Control, to_number
from drivers.instruments.notes import Notes
from drivers.instruments.session import Refused
from drivers.instruments.wiring import Wired, Wiring


class Outputs:
    def __init__(self, wiring: Wiring, contact: Contact, notes: Notes) -> None:
        self._wiring = wiring
        self._contact = contact
        self._notes = notes
        self.varied: Collection[str] = ()
        """The properties that are settings of the run. A switch among them is the plan's."""
        self._needed: dict[str, Control] = {}
        """The switches that must stay on, by path."""
        self._left_on_by_others: set[str] = set()
        """Those that were on for a reading alone. Their levels are not ours to restore."""

    def of(self, name: str) -> Control | None:
        """The switch of that setting."""
        instrument = self._contact.session.instrument
        switch = conventions.output_of(instrument, self._wiring.settings[name])
        return None if switch is None or switch.path in self.varied else switch

    def is_on(self, switch: Control) -> bool | None:
        """None if the driver cannot ask."""
        if not switch.is_readable:
            return None
        try:
            return bool(to_number(self._contact.session.get(switch), Wired(path=switch.path)))
        except ValueError as error:
            raise Refused(f"The {self._wiring.name}'s {error}.") from None

    def is_ours(self, switch: Control) -> bool:
        """Whether we have switched it on, in this process or in one that was killed."""
        return self._notes.has(switch.path)

    @property
    def may_be_left_on(self) -> bool:
        return self._notes.has_any

    def settings_for(self, settings: list[str], readings: list[str]) -> list[str]:
        """These settings, and all others on an output that has to go on for the run."""
        names = dict.fromkeys(settings)
        for name in settings:
            switch = self.of(name)
            if switch and not self.is_on(switch):
                names |= dict.fromkeys(self._settings_on(switch))
        for name in readings:
            control = self._contact.session.control(self._wiring.readings[name].path)
            switch = conventions.switched_on_by_reading(control)
            if switch and not names.keys() & set(self._settings_on(switch)):
                names |= dict.fromkeys(self._settings_for_reading(name, switch))
        return list(names)

    def _settings_for_reading(self, name: str, switch: Control) -> list[str]:
        is_on = self.is_on(switch)
        if is_on and not self.is_ours(switch):
            self._left_on_by_others.add(switch.path)
            return []
        if switch.path in self._left_on_by_others:
            raise BenchError(
                f"The output of the {self._wiring.name} was on when the run began, and is now off. "
                "Set it up again, and then resume the run."
            )
        if not (names := self._settings_on(switch)):
            raise BenchError(
                f"Reading {name} would switch on the output of the {self._wiring.name}, at "
                "whatever level it was left. Switch it on yourself, or give the bench file a "
                "setting for that level, with its safe value."
            )
        return names

    def _settings_on(self, switch: Control) -> list[str]:
        switches = {name: self.of(name) for name in self._wiring.settings}
        return [name for name, its in switches.items() if its and its.path == switch.path]

    def switch_on(self, names: Iterable[str]) -> None:
        """The outputs of these settings, which are at values of ours."""
        switches = {name: switch for name in names if (switch := self.of(name))}
        for name, switch in switches.items():
            if conventions.may_switch_on(self._wiring.settings[name]):
                if switch.path not in self._needed and not self.is_on(switch):
                    self._notes.write(switch.path)
                    self._switch(switch, True)
                self._needed[switch.path] = switch
        for name, switch in switches.items():
            if switch.path not in self._needed and self.is_on(switch) is False:
                raise BenchError(
                    f"The {self._wiring.name}'s {switch.path} is off, so {name} would have no "
                    f"effect. Switch it on yourself, or give settings.{name} `output: "
                    f"{switch.path}` to have it switched, or `output: none` to have it ignored."
                )
            self._needed[switch.path] = switch

    def confirm(self) -> None:
        for switch in self._needed.values():
            self.require_on(switch)

    def require_on(self, switch: Control) -> None:
        if self.is_on(switch) is False:
            raise Refused(
                f"The {self._wiring.name}'s {switch.path} has gone off, as after a reboot or when "
                "its protection trips."
            )

    def is_kept_on(self, name: str) -> bool:
        """Whether the output of that setting is on by our doing."""
        switch = self.of(name)
        return bool(switch and self.is_ours(switch))

    def switch_off(self, name: str, unless_shared_with: Collection[str] = ()) -> None:
        """The output of that setting, if we have switched it on."""
        switch = self.of(name)
        if not (switch and self.is_ours(switch)):
            return
        if not any(other in unless_shared_with for other in self._settings_on(switch)):
            self._needed.pop(switch.path, None)
            self._switch(switch, False)
            self._notes.erase(switch.path)

    def _switch(self, switch: Control, state: bool) -> None:
        self._contact.session.set(switch, switch.accepted(state))
        if self.is_on(switch) not in (None, state):
            raise Refused(
                f"The {self._wiring.name}'s {switch.path} did not go {'on' if state else 'off'}. "
                "Check its interlock and its protection."
            )

    def forget(self) -> None:
        """The connection is new, or over."""
        self._needed.clear()

    def forget_others(self) -> None:
        """The run has ended or paused, and someone may now work at the instrument."""
        self._left_on_by_others.clear()
