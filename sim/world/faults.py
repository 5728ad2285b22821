"""Faults: when each is armed, and which have struck. Devices ask for the ones they can suffer."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from sim.world.analyser_faults import ANALYSER
from sim.world.buttons import STOPS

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


@dataclass(frozen=True)
class Fault:
    kind: str
    sweep: int = 0
    """It is armed when the analyser is triggered for this sweep, counted from 1; 0 is at once."""
    size: float | None = None
    """Metres, radians, decibels or seconds, for the kinds that have a size."""


class Faults:
    def __init__(self, faults: Iterable[Fault], seed: int, sweeps: int = 0) -> None:
        self.sweeps = sweeps
        """The number of the latest trigger."""
        self._was_triggered = False
        self.struck: list[Fault] = []
        self.random = np.random.default_rng([seed, 2])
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

    def damage(self, data: bytes, kind: str) -> bytes:
        """`data` with one byte changed, or with one to three lost."""
        at = int(self.random.integers(len(data)))
        if kind == "garbled_bytes":
            return data[:at] + bytes([data[at] ^ 1 << self.random.integers(8)]) + data[at + 1 :]
        return data[:at] + data[at + int(self.random.integers(1, 4)) :]
