"""Asking the person at the terminal to move something."""

import math
import queue
import sys
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from functools import cache

from drivers.errors import BenchError
from drivers.layout import Layout, Pose
from drivers.protocols import Checkpoint
from drivers.slots import SlotNumber

_PATIENCE_S = 24 * 3600  # so that a run can wait for the morning


@cache
def _typed_lines() -> "queue.Queue[str]":
    """Lines from the terminal, and "" at its end. A thread reads, so that a wait can be stopped."""
    lines: queue.Queue[str] = queue.Queue()

    def read() -> None:
        with suppress(OSError, ValueError):
            for line in sys.stdin or ():
                lines.put(line)
        lines.put("")

    threading.Thread(target=read, name="operator", daemon=True).start()
    return lines


def _discard_typed(lines: "queue.Queue[str]") -> None:
    with suppress(queue.Empty):
        while lines.get_nowait():
            pass
        lines.put("")  # that was the end of the input, which must stay


def _is_at_a_terminal() -> bool:
    return sys.stdin is not None and not sys.stdin.closed and sys.stdin.isatty()


class Operator:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.slot_names: Mapping[SlotNumber, str] = {}

    def request(self, pose: Pose) -> str:
        parts = []
        for role, value in pose.items():
            slots = [
                slot
                for slot in [*self.slot_names, *self._layout.slots]
                if math.isclose(self._layout.slot(slot), value, abs_tol=1e-6)
            ]
            if role == "changer" and slots:
                parts.append(f"put {self.slot_names.get(slots[0], f'slot {slots[0]}')} in place")
            else:
                parts.append(f"set {role} to {self._layout.axes[role].show(value)}")
        return f"Please {' and '.join(parts)}, step clear, and press Enter."

    def ask(self, pose: Pose, checkpoint: Checkpoint) -> None:
        lines, deadline = _typed_lines(), time.monotonic() + _PATIENCE_S
        if _is_at_a_terminal():  # an Enter pressed twice must not confirm the next swap
            _discard_typed(lines)
        print(f"\a{self.request(pose)}", file=sys.stderr, flush=True)
        while time.monotonic() < deadline:
            checkpoint()
            with suppress(queue.Empty):
                if lines.get(timeout=0.1):
                    return
                lines.put("")
                raise BenchError(
                    "This bench needs an operator, but there is no terminal to ask at."
                )
        raise BenchError(f"No operator answered within {_PATIENCE_S // 3600} hours.")
