"""One analyser and its stages: claimed, brought into a known state, and made safe again."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from drivers.axes import PULSED_AXIS
from drivers.base import Analyser
from drivers.bench.custody import Custody
from drivers.bench.instruments import Instruments
from drivers.bench.split_sweep import Sweeper
from drivers.bench.stages import Stages
from drivers.conditions import Reading, Setting
from drivers.errors import BenchError, Fault
from drivers.found import Found
from drivers.locks import lock_address
from drivers.motion.manual import Person
from drivers.protocols import Checkpoint, Clock
from drivers.sweep import Readback, SweepSettings

T = TypeVar("T")


class Bench:
    """A context manager that holds the instruments' locks. Entering it sends nothing."""

    def __init__(
        self,
        analyser: Analyser,
        stages: Stages,
        instruments: Instruments,
        clock: Clock,
        addresses: Iterable[str],
    ) -> None:
        self.stages = stages
        self.layout = stages.layout
        self.instruments = instruments
        self.clock = clock
        self._analyser = analyser
        self._addresses = list(addresses)
        self._custody = Custody(analyser)
        self._sweeper: Sweeper | None = None
        self._awaits_pulses = False
        self.rehearsal: NDArray[np.complex128] | None = None
        """The sweep that `rehearse` took. Set to None, it is taken anew."""
        self.operator: Person | None = None
        """Who moves the manual axes, unless that is simulated."""
        self._locks: ExitStack | None = None

    def __enter__(self) -> Self:
        with ExitStack() as locks:
            for address in self._addresses:
                locks.callback(lock_address(address).release)
            self._locks = locks.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        locks, self._locks = self._locks, None
        with (
            locks or ExitStack(),
            closing(self.stages),
            closing(self._analyser),
            closing(self.instruments),
        ):
            self.make_safe()

    @property
    def has_answered(self) -> bool:
        """Whether the bench has ever been reached, so that its addresses are right."""
        return bool(self._custody.identity)

    @property
    def is_confirmed_safe(self) -> bool:
        """After `make_safe`, whether all that was used is known to stand, with RF off."""
        is_at_rest = not (self.stages.may_be_moving or self._custody.rf_warnings)
        return is_at_rest and self.instruments.is_confirmed_safe

    def add(self, settings: Mapping[str, Setting], readings: Mapping[str, Reading]) -> None:
        """Those that a procedure or a script brings as functions."""
        self.instruments.add(settings, readings)
        self.layout = self.layout.with_own(settings, readings)
        self.stages.layout = self.stages.layout.with_own(settings, readings)

    def connect(
        self, settings: SweepSettings, roles: Collection[str]
    ) -> tuple[dict[str, str], Readback]:
        """Connect and configure whatever is not in order, at the start or after a fault.

        Nothing moves. Returns the instruments' identities and the analyser's settings.
        """
        self._require_claim()
        self.layout.check_sweep(settings)
        self.stages.connect(roles)
        if self._sweeper is None:
            self._custody.connect()
            self._sweeper = self._custody.configure(settings)
        controllers = {
            f"controller {name}": self.stages.identities[name]
            for name in self.stages.controllers_of(roles)
        }
        others = self.instruments.connect()
        return {"analyser": self._custody.identity, **controllers, **others}, self._sweeper.readback

    def analyser_as_found(self) -> Found | None:
        """Connect to the analyser and change nothing. None if its driver does not tell."""
        self._require_claim()
        if self._sweeper is None:
            self._custody.connect()
        return self._custody.found

    def _require_claim(self) -> None:
        if self._locks is None:
            raise BenchError("The bench is not claimed. Use it in a `with` block.")

    def trigger(self, checkpoint: Checkpoint) -> None:
        self._measuring(lambda sweeper: sweeper.trigger(checkpoint, not self._awaits_pulses))

    def rehearse(self, checkpoint: Checkpoint) -> None:
        """The first sweep is only timed: with no trace before it, it cannot be shown fresh."""
        if self.rehearsal is None or not self._measuring(lambda sweeper: sweeper.has_swept):
            self.trigger(checkpoint)
            self.rehearsal = self.fetch()

    def sweep_seconds(self, checkpoint: Checkpoint) -> float:
        """How long `trigger` really takes."""
        self.rehearse(checkpoint)
        return self._measuring(lambda s: s.timed_seconds or s.readback.settings.seconds)

    def fetch(self) -> NDArray[np.complex128]:
        return self._measuring(Sweeper.fetch)

    def takes_pulses(self, role: str) -> bool:
        """Whether one pulse from that axis can start the whole of a measurement."""
        sweeper = self._sweeper
        whole = sweeper and len(sweeper.segments) == sweeper.readback.settings.averages == 1
        return bool(whole and self.layout.pulsed and role == PULSED_AXIS)

    @contextmanager
    def awaiting_pulses(self, seconds: float) -> Iterator[None]:
        """After a fault in this block, configuring anew ends the waiting."""
        self._measuring(lambda _: self._analyser.await_pulses(seconds))
        self._awaits_pulses = True
        try:
            yield
        except BaseException:
            self._sweeper = None
            raise
        finally:
            self._awaits_pulses = False
        self._measuring(lambda _: self._analyser.await_pulses(None))

    def _measuring(self, action: Callable[[Sweeper], T]) -> T:
        """The analyser counts as configured again only if the action succeeds."""
        sweeper, self._sweeper = self._sweeper, None
        if sweeper is None:
            raise Fault("The analyser is not configured.")
        result, self._sweeper = action(sweeper), sweeper
        return result

    def make_safe(self, whoever_left_it: bool = False) -> list[str]:
        """Stop motion, turn RF off, hand the analyser back as found, and restore the safe values.

        Returns what could not be made sure of. The next `connect` notes the analyser anew. An
        analyser that we have not used is reached only with `whoever_left_it`.
        """
        unconfirmed = self.stages.stop()
        in_step, self._sweeper = self._sweeper is not None, None
        if in_step:  # an amplifier should lose its drive before its bias
            return unconfirmed + self._custody.release(in_step) + self.instruments.make_safe()
        unconfirmed += self.instruments.make_safe()  # the analyser may take its timeouts
        if whoever_left_it and not self.has_answered:
            self._custody.reach_for_release()
        return unconfirmed + self._custody.release(in_step)
