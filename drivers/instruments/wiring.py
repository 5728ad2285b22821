"""What a bench file says of an instrument, and of the settings and readings on it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from drivers.conditions import Setting
from drivers.protocols import Connection

NONE = "none"
"""In place of a property: there is none, or it is to be left alone."""


@dataclass(frozen=True, kw_only=True)
class Wired:
    """A property, as in `ch_1.voltage_setpoint`, and the unit of its numbers."""

    path: str
    unit: str = ""
    """As the bench file gives it, which may be with a prefix. Empty if it gives none."""
    base_unit: str = ""
    """Ours, which has no prefix."""
    scale: float = 1.0
    """What the property's 1 is in our unit: 0.001 for millivolts."""
    item: int | None = None
    """Which of several values is meant, counted from 1."""


@dataclass(frozen=True, kw_only=True)
class WiredSetting(Wired):
    setting: Setting
    tolerance: float
    """How far the instrument may be from the value asked for."""
    output: str | None = None
    """The property that switches its output. None leaves that to PyMeasure's usual names."""
    read_back: str | None = None
    """The property that must show the value after each sweep, if it is not its own."""


@dataclass(frozen=True)
class Wiring:
    name: str
    driver: str
    connection: Connection
    registered: Callable[[], Mapping[str, str]] = dict
    """Looks up the drivers that packages have registered, each name with its `module:Class`."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """Those of the link that the bench file gives, named as PyVISA's attributes."""
    arguments: Mapping[str, int] = field(default_factory=dict)
    """For the driver's constructor."""
    setup: Mapping[str, bool | float | str] = field(default_factory=dict)
    settings: Mapping[str, WiredSetting] = field(default_factory=dict)
    readings: Mapping[str, Wired] = field(default_factory=dict)
    setup_units: Mapping[str, str] = field(default_factory=dict)
    """Without their prefixes. Empty for a value that has none."""
