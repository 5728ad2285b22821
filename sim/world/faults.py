"""Faults: when each is armed, and which have struck. Each twin asks for those that it can suffer.

A seed draws faults by their place in `KINDS`, so a change of that order changes seeded runs.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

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
KINDS = ANALYSER + CONTROLLER + BENCH + HOST + SAFETY

_DEFAULT_SIZES = {  # judgements: large enough to spoil a run that does not notice them
    "refused_connection": 10.0,
    "unplug": 5.0,
    "lost_steps": 0.003,
    "backlash": 0.001,
    "gain_drift": 0.5,
    "phase_drift": math.radians(20),
    "phase_step": math.radians(15),
    "unseated_plate": 0.04,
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

    @property
    def size_or_default(self) -> float:
        return self.size or _DEFAULT_SIZES[self.kind]


class Faults:
    def __init__(self, faults: Iterable[Fault], seed: int, sweeps: int = 0) -> None:
        self.sweeps = sweeps
        """The number of the latest trigger."""
        self.struck: list[Fault] = []
        self.random = np.random.default_rng([seed, _FAULT_STREAM])
        self._was_triggered = False
        self._waiting = list(faults)

    def count_trigger(self) -> None:
        """The very first is not counted, since a run only times that sweep."""
        if self._was_triggered:
            self.sweeps += 1
        self._was_triggered = True

    def take(self, *kinds: str) -> Fault | None:
        """The first armed fault of these kinds, which then counts as struck."""
        for fault in self._waiting:
            if fault.kind in kinds and fault.sweep <= self.sweeps:
                self._waiting.remove(fault)
                self.struck.append(fault)
                return fault
        return None

    def flip_a_bit(self, data: bytes) -> bytes:
        damaged = bytearray(data)
        at = int(self.random.integers(len(data)))
        damaged[at] ^= 1 << int(self.random.integers(8))
        return bytes(damaged)

    def lose_bytes(self, data: bytes) -> bytes:
        at = int(self.random.integers(len(data)))
        lost = int(self.random.integers(1, _MOST_BYTES_LOST + 1))
        return data[:at] + data[at + lost :]
