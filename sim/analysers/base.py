"""What all simulated analysers share: a receiver, and the faults of an instrument and its link."""

import math
from abc import abstractmethod
from typing import ClassVar

from sim.analysers.calibration import UserCalibration
from sim.analysers.receiver import AnalyserModel, Receiver
from sim.wire.device import Device
from sim.world.faults import HARDWARE
from sim.world.mechanics import Floats
from sim.world.world import Complexes, World

_LONGEST_INPUT = 1 << 20  # only bounds the memory
# What a fault of the hardware does to a sweep; judgements. An unlevelled source cancels in a ratio.
_GAIN_UNDER_FAULT = {"overload": 0.7, "unlocked": 0.05j}
_NOT_FINITE = [math.nan, math.inf, 9.91e37]  # the last is how SCPI writes NaN
_REFUSES_FIRST_CLIENT_S = 2.0
# What the last user left, chosen to be unlike any plan's.
_LEFT_POINTS = 51
_LEFT_BANDWIDTH_HZ = 30.0
_RECEIVER_SETTINGS = (
    "start",
    "stop",
    "points",
    "if_bandwidth",
    "power",
    "averaging",
    "averages",
    "least_sweep_time",
    "corrected",
)


class AnalyserTwin(Device):
    """The simulator builds an analyser's twin as `twin(world, twin.covering(start, stop))`."""

    models: ClassVar[tuple[AnalyserModel, ...]]
    links: ClassVar[tuple[str, ...]] = ("socket", "vxi11", "hislip")
    """How the family can be reached: some of these three, or else "serial" alone."""
    hardware_faults: ClassVar[tuple[str, ...]] = HARDWARE
    """Those that the family can notice, and so suffers."""

    def __init__(self, world: World, model: AnalyserModel | None = None) -> None:
        super().__init__()
        self.world = world
        self.model = model or self.models[0]
        self.receiver = Receiver(world, self.model)
        self.input = bytearray()
        self.strongest_dbm = -math.inf
        """The most that any port has given since a client first spoke."""
        self.hardware_fault: str | None = None
        """The one that struck the last measurement."""
        self._silent = False
        self._cuts_next_reply = False
        self._late_reply: bytes | None = None
        """While each reply comes one question late: the reply that is held back."""
        self._refusing_until = -1.0

    @classmethod
    def covering(cls, low: float, high: float) -> AnalyserModel:
        """The first model of the family with that band, or else the one that reaches highest."""
        for model in cls.models:
            if model.band[0] <= low and high <= model.band[1]:
                return model
        return max(cls.models, key=lambda model: model.band[1])

    @abstractmethod
    def preset(self) -> None: ...

    @abstractmethod
    def report_error(self) -> None:
        """Show the fault `queued_error`, in the family's own way."""

    def report_hardware_fault(self, kind: str) -> None:
        """Show a fault of the hardware, where that takes more than `self.hardware_fault`."""

    def reset_receiver(self) -> None:
        self.receiver = Receiver(self.world, self.model)
        self.receiver.processing = self.processed

    def processed(self, sweep: Complexes) -> Complexes:
        """A sweep as the present settings and faults leave it."""
        if self.hardware_fault in _GAIN_UNDER_FAULT:
            return sweep * _GAIN_UNDER_FAULT[self.hardware_fault]
        return sweep

    def leave_used(self, low: float, high: float) -> None:
        """Become as a user left it, who had calibrated it over that band for other work."""
        receiver = self.receiver
        receiver.start = max(low, self.model.band[0])
        receiver.stop = min(high, self.model.band[1])
        receiver.points = _LEFT_POINTS
        receiver.if_bandwidth = _LEFT_BANDWIDTH_HZ
        receiver.calibration = UserCalibration((receiver.start, receiver.stop))

    def panel(self) -> dict[str, object]:
        """Every setting that the next user would find, except whether RF is on."""
        return {name: getattr(self.receiver, name) for name in _RECEIVER_SETTINGS}

    def with_data_faults(self, values: Floats) -> Floats:
        """The numbers of a data reply, as the faults leave them."""
        faults = self.world.faults
        self._cuts_next_reply = faults.take("cut_block") is not None
        if faults.take("non_finite"):
            bad_value = faults.random.choice(_NOT_FINITE)
            values = values.copy()
            values[faults.random.integers(len(values))] = bad_value
        return values

    def trigger(self, sweeps: int, external: bool = False) -> None:
        """Begin a measurement, at once or at the next signal from outside. Faults strike here."""
        self.world.triggered()
        self.receiver.run(sweeps, self.next_external_trigger() if external else None)
        faults = self.world.faults
        self.receiver.frozen = faults.take("stale_trace") is not None
        self.hardware_fault = None
        if fault := faults.take(*self.hardware_faults):
            self.hardware_fault = fault.kind
            self.report_hardware_fault(fault.kind)
        if faults.take("preset"):
            self.preset()
        if faults.take("queued_error"):
            self.report_error()
        if faults.take("silence"):
            self._silent = True
        if faults.take("late_reply"):
            self._late_reply = b""
        if fault := faults.take("dropped_connection", "refused_connection"):
            self.hang_up = self._silent = True
            if fault.kind == "refused_connection":
                self._refusing_until = self.world.clock.elapsed + fault.size_or_default

    def next_external_trigger(self) -> float:
        """When a sweep that waits for a signal from outside begins. Infinite if it never does."""
        return self.world.next_pulse()

    def accepts(self) -> bool:
        faults, now = self.world.faults, self.world.clock.elapsed
        if faults.sweeps == 0 and (fault := faults.take("refused_connection")):
            self._refusing_until = now + (fault.size or _REFUSES_FIRST_CLIENT_S)
        return now >= self._refusing_until

    def connected(self) -> None:
        super().connected()
        self.input.clear()
        self._silent = False
        self._late_reply = None

    def receive(self, data: bytes) -> None:
        if len(self.input) < _LONGEST_INPUT:
            self.input += data

    def send(self, reply: bytes) -> None:
        if self._cuts_next_reply:
            self._cuts_next_reply = False
            reply = reply[: len(reply) // 2]
        if self._late_reply is not None:
            reply, self._late_reply = self._late_reply, reply
        if not self._silent:
            self.output += reply
