"""What all simulated analysers share: a receiver, and the faults of an instrument and its link."""

import math
from abc import abstractmethod
from typing import ClassVar

from sim.analysers.calibration import Calibration
from sim.analysers.receiver import Model, Receiver
from sim.wire.device import Device
from sim.world.faults import HARDWARE
from sim.world.mechanics import Floats
from sim.world.world import Complexes, World

_LONGEST_INPUT = 1 << 20
_SPOILT_GAIN = {"overload": 0.7, "unlocked": 0.05j}  # an unlevelled source cancels in a ratio
_LEFT_POINTS, _LEFT_BANDWIDTH_HZ = 51, 30.0


class Analyser(Device):
    models: ClassVar[tuple[Model, ...]]
    links: ClassVar[tuple[str, ...]] = ("socket", "vxi11", "hislip")
    """How it can be reached: some of these three, or else "serial" alone."""
    troubles: ClassVar[tuple[str, ...]] = HARDWARE
    """The faults of the hardware that it notices."""

    def __init__(self, world: World, model: Model | None = None) -> None:
        super().__init__()
        self.world = world
        self.model = model or self.models[0]
        self.receiver = Receiver(world, self.model)
        self.input = bytearray()
        self.strongest_dbm = -math.inf
        """The most that any port has given since a client first spoke."""
        self.trouble: str | None = None
        """The fault of the hardware in the last measurement."""
        self._silent = self._cut = False
        self._withheld: bytes | None = None
        self._refusing_until = -1.0

    @classmethod
    def covering(cls, low: float, high: float) -> Model:
        """The first model of the family with that band, or else the one that reaches highest."""
        fitting = [m for m in cls.models if m.band[0] <= low and high <= m.band[1]]
        return fitting[0] if fitting else max(cls.models, key=lambda model: model.band[1])

    @abstractmethod
    def preset(self) -> None: ...

    def reset_receiver(self) -> None:
        self.receiver = Receiver(self.world, self.model)
        self.receiver.processing = self.processed

    def processed(self, sweep: Complexes) -> Complexes:
        """A sweep as the present settings and faults leave it."""
        return sweep * _SPOILT_GAIN.get(self.trouble or "", 1)

    def leave_used(self, low: float, high: float) -> None:
        """Become as a user left it, who had calibrated it over that band for other work."""
        receiver = self.receiver
        receiver.start, receiver.stop = max(low, self.model.band[0]), min(high, self.model.band[1])
        receiver.points, receiver.if_bandwidth = _LEFT_POINTS, _LEFT_BANDWIDTH_HZ
        receiver.calibration = Calibration((receiver.start, receiver.stop))

    def panel(self) -> dict[str, object]:
        """Every setting that the next user would find, but for RF."""
        names = ("start", "stop", "points", "if_bandwidth", "power", "averaging", "averages")
        shown = (*names, "least_sweep_time", "corrected")
        return {name: getattr(self.receiver, name) for name in shown}

    def notice(self, trouble: str) -> None:
        """Report a fault of the hardware, where that takes more than `self.trouble`."""

    @abstractmethod
    def complain(self) -> None:
        """Report a failure of the hardware, in the family's own way."""

    def spoilt(self, values: Floats) -> Floats:
        """The numbers of a data reply, as the faults leave them."""
        faults = self.world.faults
        self._cut = faults.take("cut_block") is not None
        if faults.take("non_finite"):
            values = values.copy()
            values[faults.random.integers(len(values))] = faults.random.choice(
                [math.nan, math.inf, 9.91e37]
            )
        return values

    def trigger(self, sweeps: int, external: bool = False) -> None:
        self.world.triggered()
        self.receiver.run(sweeps, self.next_trigger() if external else None)
        faults = self.world.faults
        self.receiver.frozen = faults.take("stale_trace") is not None
        struck = faults.take(*self.troubles)
        self.trouble = struck.kind if struck else None
        if self.trouble:
            self.notice(self.trouble)
        if faults.take("preset"):
            self.preset()
        if faults.take("queued_error"):
            self.complain()
        if faults.take("silence"):
            self._silent = True
        if faults.take("late_reply"):
            self._withheld = b""
        if fault := faults.take("dropped_connection", "refused_connection"):
            self.hang_up = self._silent = True
            if fault.kind == "refused_connection":
                self._refusing_until = self.world.clock.elapsed + (fault.size or 10.0)

    def next_trigger(self) -> float:
        """When a sweep that waits for a signal from outside begins, if ever."""
        return self.world.next_pulse()

    def accepts(self) -> bool:
        faults = self.world.faults
        if faults.sweeps == 0 and (fault := faults.take("refused_connection")):
            self._refusing_until = self.world.clock.elapsed + (fault.size or 2.0)
        return self.world.clock.elapsed >= self._refusing_until

    def connected(self) -> None:
        super().connected()
        self.input.clear()
        self._silent, self._withheld = False, None

    def receive(self, data: bytes) -> None:
        if len(self.input) < _LONGEST_INPUT:
            self.input += data

    def send(self, reply: bytes) -> None:
        if self._cut:
            reply, self._cut = reply[: len(reply) // 2], False
        if self._withheld is not None:  # from now on each answer comes one question late
            reply, self._withheld = self._withheld, reply
        if not self._silent:
            self.output += reply
