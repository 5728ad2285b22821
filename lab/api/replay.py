"""What a resumed script has done before: handed back to it in order, without the bench."""

import math
from collections import deque

import numpy as np

from analysis.arrays import Complexes
from drivers.conditions import shown
from drivers.layout import Layout
from lab.errors import InputError
from lab.runs.run import Run
from procedures.record import Record
from procedures.steps import Step

_SAME = 1e-9  # in SI units, or as a share: "10 mm" and 0.01 may differ in the last digit
_WAY_OUT = "Nothing is lost. Resume with the script as it was, or choose another folder."


class Replay:
    """The record's sweeps, and what the script read before each of them."""

    def __init__(self, record: Record, layout: Layout) -> None:
        self._record, self._layout = record, layout
        self._stored = Run(record.folder)
        self._entries = deque(self._stored.entries)
        self._reads = self._stored_reads()
        self._new_reads: dict[str, list[float]] = {}

    @property
    def is_going_on(self) -> bool:
        return bool(self._entries)

    @property
    def _number(self) -> int:
        """Of the next stored sweep, from 0."""
        return self._stored.done - len(self._entries)

    def sweep(self, step: Step) -> Complexes:
        """The next stored sweep. Raises unless it was taken just as that step asks."""
        entry = self._entries[0]
        if not _is_same(entry.step, step):
            raise InputError(
                f"{self._record.folder} holds {self._described(entry.step)} as its sweep "
                f"{self._number}, but the script now asks for {self._described(step)}. {_WAY_OUT}"
            )
        data = np.vstack([self._stored.values([entry], name) for name in self._stored.parameters])
        self._entries.popleft()
        self._reads = self._stored_reads()
        return data

    def read(self, name: str) -> float:
        """The last value holds, since a loop that goes by the clock may read more often now."""
        if not (values := self._reads.get(name)):
            raise InputError(
                f"The script reads {name} before the sweep {self._number} of "
                f"{self._record.folder}, and did not when that was measured. {_WAY_OUT}"
            )
        return values.pop(0) if len(values) > 1 else values[0]

    def note_read(self, name: str, value: float) -> None:
        self._new_reads.setdefault(name, []).append(value)

    def store_reads(self) -> None:
        """Before each new sweep. A script may go by what it reads, and must go the same way."""
        if self._new_reads:
            self._record.put(_reads_before(self._record.done), self._new_reads)

    def forget_reads(self) -> None:
        """Once the sweep that followed them is stored."""
        self._new_reads = {}

    def require_all(self) -> None:
        """A script that ends before the stored sweeps do is another script."""
        if self.is_going_on:
            raise InputError(
                f"The script has ended after {self._number} of the {self._stored.done} sweeps "
                f"that {self._record.folder} holds. {_WAY_OUT}"
            )

    def _stored_reads(self) -> dict[str, list[float]]:
        return dict(self._record.get(_reads_before(self._number), {}))

    def _described(self, step: Step) -> str:
        values = {**step.pose, **step.settings}
        parts = [f"{name} = {shown(at, self._layout.unit_of(name))}" for name, at in values.items()]
        text = repr(step.label) if step.label else "a sweep without a label"
        if step.scene not in ("", step.label):
            text += f" of {step.scene!r}"
        return f"{text} at {', '.join(parts)}" if parts else text


def _reads_before(sweep: int) -> str:
    """The key in the record's table `about`."""
    return f"read before sweep {sweep}"


def _is_same(one: Step, other: Step) -> bool:
    first, second = {**one.pose, **one.settings}, {**other.pose, **other.settings}
    if (one.label, one.scene, first.keys()) != (other.label, other.scene, second.keys()):
        return False
    return all(math.isclose(first[n], second[n], rel_tol=_SAME, abs_tol=_SAME**2) for n in first)
