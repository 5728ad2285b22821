"""A run's flown rows, one after another: what a failed one teaches the next."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace

from drivers.bench.bench import Bench
from drivers.errors import Fault
from drivers.protocols import Checkpoint
from drivers.sweep import Readback
from procedures.flight import Pilot, Unsteady
from procedures.rows import TakenSweep
from procedures.steps import NumberedStep
from procedures.timing import Flight

# A flight's speed is divided by a factor, which grows by the first of these after a row that
# failed again, and shrinks by the second after a good one: 14 good rows undo one failure.
_SLOW_DOWN, _SPEED_UP = 1.5, 0.97


@dataclass
class Flying:
    bench: Bench
    checkpoint: Checkpoint
    quiet: AbstractContextManager[object]
    """It is held during each flight."""
    read: Callable[[], Mapping[str, float]]
    on_pulses_lost: Callable[[], None]
    _slowing: float = field(init=False, default=1.0)
    _trusts_pulses: bool = field(init=False, default=True)
    _failures: int = field(init=False, default=0)

    def fly(
        self, row: Sequence[NumberedStep], flight: Flight, readback: Readback
    ) -> list[TakenSweep | None]:
        """As `Pilot.fly`. There is no time for readings, so those at its ends are interpolated."""
        bench = self.bench
        pilot = Pilot(bench, readback, flight, self.checkpoint)
        pulsed = self._trusts_pulses and flight.is_even and bench.takes_pulses(flight.along)
        first, began = self.read(), bench.clock.now()
        try:
            with self.quiet:
                sweeps = pilot.fly(row, self._slowing, pulsed)
        except Fault as fault:
            self._failures += 1
            if self._failures > 1:
                self._take_more_care(fault, pulsed)
            raise
        last, seconds = self.read(), bench.clock.now() - began
        self._failures, self._slowing = 0, max(self._slowing * _SPEED_UP, 1)

        def with_readings(sweep: TakenSweep) -> TakenSweep:
            share = (sweep.time - began) / seconds
            readings = {name: at + share * (last[name] - at) for name, at in first.items()}
            return replace(sweep, readings=readings)

        return [sweep and with_readings(sweep) for sweep in sweeps]

    def _take_more_care(self, fault: Fault, pulsed: bool) -> None:
        if isinstance(fault, Unsteady):
            self._slowing *= _SLOW_DOWN
        if pulsed:
            self._trusts_pulses = False
            self.on_pulses_lost()
