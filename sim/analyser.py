"""What all simulated analysers share: a receiver, and the faults of an instrument and its link."""

import math
from abc import abstractmethod
from typing import ClassVar

from sim.device import Device
from sim.mechanics import Floats
from sim.receiver import Model, Receiver
from sim.world import World

_LONGEST_INPUT = 1 << 20


class Analyser(Device):
    models: ClassVar[tuple[Model, ...]]

    def __init__(self, world: World, model: Model | None = None) -> None:
        super().__init__()
        self.world = world
        self.model = model or self.models[0]
        self.receiver = Receiver(world, self.model)
        self.input = bytearray()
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
        self.receiver.run(sweeps, self.world.next_pulse() if external else None)
        faults = self.world.faults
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
