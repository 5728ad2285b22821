"""One property of a driver: found by its path, and what its declaration tells of it."""

import difflib
import inspect
import math
import re
from dataclasses import dataclass
from typing import Any

from pymeasure.instruments import Instrument
from pymeasure.instruments.common_base import CommonBase, DynamicProperty

from drivers.conditions import shown
from drivers.instruments.wiring import Wired, WiredSetting

_OVERFLOW = 9e37  # SCPI gives 9.9e37 for an overflow, and 9.91e37 for no number
_DIGITS = 14  # kept of a value in the property's unit, so that 0.3 V is exactly 300 mV
_NUMBER_FORMAT = re.compile(r"%[-+ #0]*\d*(?:\.\d+)?[diefgEFG]")
_SWITCH_WORDS = {0: ("OFF", "off"), 1: ("ON", "on")}
_DYNAMIC = "___"  # PyMeasure keeps what an instance changes of a dynamic property behind this


class NoChannel(ValueError):
    """The driver has no channel of that name, or none yet."""


@dataclass(frozen=True)
class Control:
    path: str
    owner: Any
    """The driver, or its channel."""
    declared: property

    @property
    def name(self) -> str:
        return self.path.rpartition(".")[2]

    @property
    def is_readable(self) -> bool:
        getter = self.declared.fget
        return getter is not None and self._declared(getter, "get_command", "") is not None

    @property
    def is_writable(self) -> bool:
        setter = self.declared.fset
        return setter is not None and self._declared(setter, "set_command", "") is not None

    @property
    def is_dynamic(self) -> bool:
        """Whether the driver's constructor may change its limits."""
        return isinstance(self.declared, DynamicProperty)

    @property
    def description(self) -> str:
        return inspect.getdoc(self.declared.fget) or ""

    def get(self) -> Any:
        return getattr(self.owner, self.name)

    def set(self, value: Any) -> None:
        setattr(self.owner, self.name, value)

    def beside(self, name: str) -> "Control | None":
        """Another property of the same driver or channel."""
        declared = _properties(self.owner).get(name)
        if declared is None:
            return None
        return Control(self.path.removesuffix(self.name) + name, self.owner, declared)

    def accepted(self, value: Any) -> Any:
        """The value as the driver takes it, which for 1 may be "ON".

        Raises `ValueError` if the driver would refuse it, or clip it in silence.
        """
        try:
            return self._unclipped(value)
        except ValueError:
            for word in _SWITCH_WORDS.get(value, ()):
                if self._is_among_values(word):
                    return word
            raise

    def tells_apart(self, one: Any, other: Any) -> bool:
        """Whether both are words of the driver's own, for different commands."""
        words = self._declared(self.declared.fset, "values", ())
        if not all(isinstance(word, str) and self._is_among_values(word) for word in (one, other)):
            return False
        return bool(words[one] != words[other] if isinstance(words, dict) else one != other)

    def _is_among_values(self, word: str) -> bool:
        values = self._declared(self.declared.fset, "values", ())
        return isinstance(values, dict | list | tuple) and word in values

    def _unclipped(self, value: Any) -> Any:
        setter = self.declared.fset
        validator = self._declared(setter, "validator", None)
        if validator is None:  # a property written by hand tells nothing
            return value
        values = self._declared(setter, "values", ())
        try:
            taken = validator(value, values)
        except Exception as error:
            raise ValueError(f"the driver refuses it ({error})") from error
        if _is_number(taken) and _is_number(value) and not math.isclose(taken, value):
            raise ValueError(f"the driver would send {taken:g} instead")
        is_looked_up = self._declared(setter, "map_values", False) and not self._is_processed
        if is_looked_up and taken not in values:
            raise ValueError(f"the driver takes only {', '.join(map(str, values))}")
        return value

    def rounded(self, value: float) -> float:
        """What is left of a number in the driver's command, as far as that can be told."""
        setter = self.declared.fset
        formats = _NUMBER_FORMAT.findall(str(self._declared(setter, "set_command", "")))
        if len(formats) != 1 or self._declared(setter, "map_values", False) or self._is_processed:
            return value
        return float(formats[0] % value)

    @property
    def _is_processed(self) -> bool:
        """Whether the driver changes a value on its way. PyMeasure's own default does not."""
        process = self._declared(self.declared.fset, "set_process", None)
        return getattr(process, "__module__", None) != CommonBase.__module__

    def _declared(self, accessor: Any, key: str, otherwise: Any) -> Any:
        """`Instrument.control` keeps its arguments as the defaults of the two accessors."""
        if getattr(accessor, "__module__", None) != CommonBase.__module__:
            return otherwise
        parameter = inspect.signature(accessor).parameters.get(key)
        default = parameter.default if parameter else otherwise
        return vars(self.owner).get(f"{_DYNAMIC}{self.name}_{key}", default)


def find(instrument: Instrument, path: str) -> Control:
    """Only channels lead on, and only to a property. Nothing is read or called on the way."""
    *channels, name = path.split(".")
    owner: Any = instrument
    for step in channels:
        choices = _channels(owner, instrument)
        if step not in choices:
            error = ValueError if step in vars(owner) or hasattr(type(owner), step) else NoChannel
            listed = f" It has {', '.join(choices)}" if choices else ""
            raise error(f"{type(owner).__name__} has no channel {step}.{listed}")
        owner = choices[step]
    properties = _properties(owner)
    if name in properties:
        return Control(path, owner, properties[name])
    nearby = [*properties] + [
        f"{step}.{its}"
        for step, channel in _channels(owner, instrument).items()
        for its in _properties(channel)
    ]
    close = difflib.get_close_matches(name, nearby, 1)
    hint = f" Did you mean {path.removesuffix(name)}{close[0]}?" if close else ""
    raise ValueError(f"{type(owner).__name__} has no property {name}.{hint}")


def _properties(owner: object) -> dict[str, property]:
    members: dict[str, object] = {}
    for cls in reversed(type(owner).__mro__):
        members |= vars(cls)
    return {
        name: member
        for name, member in members.items()
        if isinstance(member, property) and not name.startswith("_")
    }


def _channels(owner: object, instrument: Instrument) -> dict[str, object]:
    """Older drivers have channels of plain classes, which live in the driver's own module."""
    modules = {cls.__module__ for cls in type(instrument).__mro__ if cls is not object}
    return {
        name: member
        for name, member in vars(owner).items()
        if not (name.startswith("_") or name in ("parent", "adapter") or member is instrument)
        and (isinstance(member, CommonBase) or type(member).__module__ in modules)
    }


def _is_number(value: object) -> bool:
    return isinstance(value, int | float)


def to_send(control: Control, wired: WiredSetting, value: float) -> Any:
    """A setting's value as its property takes it. Raises `ValueError` if it would not arrive."""
    unit = wired.setting.unit
    number = float(f"{value / wired.scale:.{_DIGITS}g}")
    try:
        sent = control.accepted(int(number) if number.is_integer() and not unit else number)
    except ValueError as error:
        raise ValueError(f"{control.path} cannot be {shown(value, unit)}: {error}") from error
    arrives = control.rounded(number) * wired.scale
    if abs(arrives - value) > wired.tolerance:
        raise ValueError(
            f"{control.path} cannot be {shown(value, unit)}: the driver rounds it to "
            f"{shown(arrives, unit)}. Ask for that value, or give the setting a `tolerance`"
        )
    return sent


def to_number(given: Any, wired: Wired) -> float:
    """What a driver or a function gave, in our unit. An overflow is NaN.

    Raises `ValueError` if it is not one number.
    """
    said = f"{wired.path} gave {repr(given)[:80]}"
    value = given
    if hasattr(given, "m_as"):  # a quantity of pint's
        if not given.is_compatible_with(wired.unit):
            raise ValueError(f"{said}, which does not fit its `unit`")
        value = given.m_as(wired.unit)
    value = value.tolist() if hasattr(value, "tolist") else value
    values = list(value) if isinstance(value, list | tuple) else [value]
    if wired.item is None and len(values) != 1:
        raise ValueError(f"{said}, not one value. Say which is meant, as in `item: 1`")
    if len(values) < (item := wired.item or 1):
        raise ValueError(f"{said}, which has no item {item}")
    value = values[item - 1]
    for state, words in _SWITCH_WORDS.items():
        if isinstance(value, str) and value.strip().upper() in words:
            return float(state)
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise ValueError(f"{said}, which is not a number") from None
    return number * wired.scale if abs(number) < _OVERFLOW else math.nan
