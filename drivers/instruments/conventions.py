"""What PyMeasure's usual names, and some makers' manuals, tell about a source's output."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from pymeasure.instruments import Instrument

from drivers.instruments.controls import Control, find
from drivers.instruments.wiring import NONE, WiredSetting

SWITCHES = ("source_enabled", "output_enabled", "source_output")
_LEVELS = (
    "source_voltage",
    "source_current",
    "source_level",
    "voltage_setpoint",
    "current_setpoint",
    "voltage",
)
"""With one of these at its safe value, the output does no harm. Of a frequency, nobody knows."""
_MODES = {"V": "voltage", "A": "current"}

_SERIES_2400 = ("Keithley2400", "Keithley2400Legacy")
_MEASURED_BY_2400 = ("current", "voltage", "resistance")
_IN_COMPLIANCE = {
    "source_voltage": ":SENS:CURR:PROT:TRIP?",
    "source_current": ":SENS:VOLT:PROT:TRIP?",
}


@dataclass(frozen=True)
class _SwitchByMethods(Control):
    """Some drivers can only read `source_enabled`, and have two methods to change it."""

    @property
    def is_writable(self) -> bool:
        return True

    def accepted(self, value: Any) -> Any:
        return value

    def set(self, value: Any) -> None:
        if value:
            self.owner.enable_source()
        else:
            self.owner.disable_source()


def output_of(instrument: Instrument, wired: WiredSetting) -> Control | None:
    """The switch without which a setting has no effect."""
    if wired.output == NONE:
        return None
    if wired.output:
        return _as_switch(find(instrument, wired.output))
    control = find(instrument, wired.path)
    if control.name in SWITCHES:
        return None
    switches = (_as_switch(found) for name in SWITCHES if (found := control.beside(name)))
    return next((switch for switch in switches if switch.is_writable), None)


def _as_switch(control: Control) -> Control:
    has_methods = all(
        hasattr(type(control.owner), f"{verb}_source") for verb in ("enable", "disable")
    )
    if control.name == "source_enabled" and has_methods and not control.is_writable:
        return _SwitchByMethods(control.path, control.owner, control.declared)
    return control


def may_switch_on(wired: WiredSetting) -> bool:
    return wired.output is not None or wired.path.rpartition(".")[2] in _LEVELS


def implied_setup(instrument: Instrument, wired: WiredSetting) -> dict[str, str]:
    """A source-measure unit that was left sourcing current ignores its voltage."""
    control = find(instrument, wired.path)
    mode, wanted = control.beside("source_mode"), _MODES.get(wired.setting.unit)
    if control.name in _LEVELS and mode and mode.is_writable and wanted:
        with suppress(ValueError):
            return {mode.path: mode.accepted(wanted)}
    return {}


def switched_on_by_reading(control: Control) -> Control | None:
    """The output that reading this property would switch on, as a 2400's `:MEASure?` does."""
    if _is_2400(control) and control.name in _MEASURED_BY_2400:
        return control.beside("source_enabled")
    return None


def compliance_query(control: Control) -> str | None:
    """It is answered with 1 while the compliance limit keeps that level from the terminals."""
    return _IN_COMPLIANCE.get(control.name) if _is_2400(control) else None


def _is_2400(control: Control) -> bool:
    return any(cls.__name__ in _SERIES_2400 for cls in type(control.owner).__mro__)
