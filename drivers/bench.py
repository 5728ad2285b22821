"""One analyser and its stages: claimed, brought into a known state, and made safe again."""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from drivers.base import Analyser
from drivers.errors import BenchError, Fault
from drivers.locks import lock_address
from drivers.protocols import Checkpoint, Clock, Readback, SweepSettings
from drivers.segments import Sweeper
from drivers.stages import Stages

T = TypeVar("T")


class Bench:
    """A context manager that holds the instruments' locks. Entering it sends nothing."""

    def __init__(
        self, analyser: Analyser, stages: Stages, clock: Clock, addresses: Iterable[str]
    ) -> None:
        self.stages = stages
        self.layout = stages.layout
        self.clock = clock
        self._analyser = analyser
        self._addresses = list(addresses)
        self._identity = ""
        self._sweeper: Sweeper | None = None
        self._rf_may_be_on = False
        self._locks: ExitStack | None = None

    def __enter__(self) -> Self:
        with ExitStack() as locks:
            for address in self._addresses:
                locks.callback(lock_address(address).release)
            self._locks = locks.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self.make_safe()
        self._analyser.close()
        self.stages.close()
        if self._locks:
            self._locks.close()
        self._locks = None

    def connect(
        self, settings: SweepSettings, roles: Collection[str]
    ) -> tuple[dict[str, str], Readback]:
        """Connect and configure whatever is not in order, at the start or after a fault.

        Nothing moves. Returns the instruments' identities and the analyser's settings.
        """
        if self._locks is None:
            raise BenchError("The bench is not claimed. Use it in a `with` block.")
        self.layout.check_sweep(settings)
        self.stages.connect(roles)
        if self._sweeper is None:
            self._identity = self._analyser.connect()
            self._rf_may_be_on = True
            self._sweeper = Sweeper(self._analyser, settings)
        controllers = {
            f"controller {name}": self.stages.identities[name]
            for name in self.stages.controllers_of(roles)
        }
        return {"analyser": self._identity, **controllers}, self._sweeper.readback

    def trigger(self, checkpoint: Checkpoint) -> None:
        self._measuring(lambda sweeper: sweeper.trigger(checkpoint))

    def fetch(self) -> NDArray[np.complex128]:
        return self._measuring(Sweeper.fetch)

    @property
    def takes_pulses(self) -> bool:
        """Whether one pulse from the scanner can start the whole of a measurement."""
        sweeper = self._sweeper
        whole = sweeper and len(sweeper.segments) == sweeper.readback.settings.averages == 1
        return bool(whole and self.layout.pulsed)

    @contextmanager
    def awaiting_pulses(self, seconds: float) -> Iterator[None]:
        """After a fault in this block, configuring anew ends the waiting."""
        self._measuring(lambda _: self._analyser.await_pulses(seconds))
        try:
            yield
        except BaseException:
            self._sweeper = None
            raise
        self._measuring(lambda _: self._analyser.await_pulses(None))

    def _measuring(self, action: Callable[[Sweeper], T]) -> T:
        """The analyser counts as configured again only if the action succeeds."""
        sweeper, self._sweeper = self._sweeper, None
        if sweeper is None:
            raise Fault("The analyser is not configured.")
        result, self._sweeper = action(sweeper), sweeper
        return result

    def make_safe(self) -> list[str]:
        """Stop motion and turn RF off; return what could not be made sure of."""
        doubts = self.stages.stop()
        in_step, self._sweeper = self._sweeper is not None, None
        for reconnect in (not in_step, True):
            if not self._rf_may_be_on:
                break
            try:
                if reconnect:
                    self._analyser.connect()
                self._analyser.rf_off()
                self._rf_may_be_on = False
                if not self._analyser.abilities.turns_rf_off:
                    doubts.append(
                        "RF may still be on: this analyser has no sure way to turn it off."
                    )
            except BenchError:
                continue
        if self._rf_may_be_on:
            self._rf_may_be_on = False  # said once; leaving the bench need not wait for it again
            doubts.append("RF may still be on: the analyser could not be reached.")
        return doubts
