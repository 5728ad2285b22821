"""Faults: when each is armed, and which have struck. Each twin asks for those that it can suffer.

A seed draws faults by their place in `KINDS`, so a change of that order changes seeded runs.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sim.world.buttons import STOPS

HARDWARE = ("overload", "unlevelled", "unlocked")
"""Of an analyser, each for one measurement. A NanoVNA has no way to notice them, and is spared."""
ANALYSER = (
    "silence",
    "late_reply",
    "dropped_connection",
    "refused_connection",
    "cut_block",
    "queued_error",
    "preset",
    "non_finite",
    "stale_trace",
    *HARDWARE,
)
CONTROLLER = (
    "reboot",
    "reboot_on_open",
    "unplug",
    "garbled_bytes",
    "lost_bytes",
    "damaged_command",
    "soft_limit",
    "hard_limit",
    "failed_homing",
    "lost_steps",
    "backlash",
)
BENCH = ("gain_drift", "phase_drift", "phase_step", "unseated_plate")
HOST = ("disk_full",)
SAFETY = (*STOPS, "ignored_stop", "partial_homing")
"""What only a person can put right."""
SILENT = ("frozen_trace", "loose_connector", "gain_step", "stuck_axis", "idle_operator")
"""No instrument reports these, and they outlast reconnecting and homing."""
KINDS = ANALYSER + CONTROLLER + BENCH + HOST + SAFETY + SILENT
OTHER_INSTRUMENTS = (
    "supply_silence",
    "supply_dropped",
    "supply_reboot",
    "thermometer_silence",
    "thermometer_dropped",
)
"""They matter only to a plan that uses the instrument, so they are not among the `KINDS` drawn."""
NAMED = KINDS + OTHER_INSTRUMENTS
LASTING = (*SILENT, "phase_step", "backlash")
"""These stay until they are mended, or until their `lasts` is over."""

_DEFAULT_SIZES = {  # judgements: large enough to spoil a run that does not notice them
    "refused_connection": 10.0,
    "unplug": 5.0,
    "lost_steps": 0.003,
    "backlash": 0.001,
    "gain_drift": 0.5,
    "phase_drift": math.radians(20),
    "phase_step": math.radians(15),
    "unseated_plate": 0.04,
    "loose_connector": 55.0,
    "gain_step": 0.5,
}
_FAULT_STREAM = 2  # of the seed; the noise has another, so that a fault does not change it
_MOST_BYTES_LOST = 3


@dataclass(frozen=True)
class Fault:
    kind: str
    sweep: int = 0
    """The fault is armed by the trigger for this sweep, counted from 1. 0 is at once."""
    size: float | None = None
    """Metres, radians, decibels or seconds, for the kinds that have a size."""
    axis: str | None = None
    lasts: int | None = None
    """The number of sweeps after which a lasting fault clears by itself."""
    switch_on_carriage: bool = False
    """Of a stuck axis: whether its switches sense the carriage, and not the motor's shaft."""

    @property
    def size_or_default(self) -> float:
        return _DEFAULT_SIZES[self.kind] if self.size is None else self.size


class _Lasting(NamedTuple):
    kind: str
    until_sweep: float
    undo: Callable[[], None]


class Faults:
    def __init__(self, faults: Iterable[Fault], seed: int, sweeps: int = 0) -> None:
        self.sweeps = sweeps
        """The number of the latest trigger."""
        self.struck: list[Fault] = []
        self.random = np.random.default_rng([seed, _FAULT_STREAM])
        self._was_triggered = False
        self._waiting = list(faults)
        self._lasting: list[_Lasting] = []

    def count_trigger(self) -> None:
        """The very first is not counted, since a run only times that sweep."""
        if self._was_triggered:
            self.sweeps += 1
        self._was_triggered = True
        if self._lasting:
            self._clear(lambda lasting: lasting.until_sweep <= self.sweeps)

    def take(self, *kinds: str, fits: Callable[[Fault], bool] | None = None) -> Fault | None:
        """The first armed fault of these kinds that `fits`, which then counts as struck."""
        for fault in self._waiting:
            if fault.kind in kinds and fault.sweep <= self.sweeps and (not fits or fits(fault)):
                self._waiting.remove(fault)
                self.struck.append(fault)
                return fault
        return None

    def keep(self, fault: Fault, undo: Callable[[], None] = lambda: None) -> None:
        """A lasting fault has struck. `undo` is called when it clears or is mended."""
        until = math.inf if fault.lasts is None else max(self.sweeps, 1) + fault.lasts
        self._lasting.append(_Lasting(fault.kind, until, undo))

    def is_present(self, kind: str) -> bool:
        return any(lasting.kind == kind for lasting in self._lasting)

    def mend(self, *kinds: str) -> None:
        self._clear(lambda lasting: lasting.kind in kinds)

    def _clear(self, is_over: Callable[[_Lasting], bool]) -> None:
        for lasting in list(filter(is_over, self._lasting)):
            self._lasting.remove(lasting)
            lasting.undo()

    def flip_a_bit(self, data: bytes) -> bytes:
        damaged = bytearray(data)
        at = int(self.random.integers(len(data)))
        damaged[at] ^= 1 << int(self.random.integers(8))
        return bytes(damaged)

    def lose_bytes(self, data: bytes) -> bytes:
        at = int(self.random.integers(len(data)))
        lost = int(self.random.integers(1, _MOST_BYTES_LOST + 1))
        return data[:at] + data[at + lost :]
