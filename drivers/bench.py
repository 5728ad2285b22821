"""One analyser and its stages: claimed, brought into a known state, and made safe again."""

from collections.abc import Collection, Iterable
from contextlib import ExitStack
from typing import Self

import numpy as np
from numpy.typing import NDArray

from drivers.errors import BenchError
from drivers.locks import lock_address
from drivers.protocols import Analyser, Checkpoint, Clock, Readback, SweepSettings
from drivers.stages import Stages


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
        self._readback: Readback | None = None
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
        self.layout.check_power(settings.power)
        self.stages.connect(roles)
        if self._readback is None:
            self._identity = self._analyser.connect()
            self._rf_may_be_on = True
            self._readback = self._analyser.configure(settings)
        controllers = {
            f"controller {name}": self.stages.identities[name]
            for name in self.stages.controllers_of(roles)
        }
        return {"analyser": self._identity, **controllers}, self._readback

    def sweep(self, checkpoint: Checkpoint) -> NDArray[np.complex128]:
        try:
            return self._analyser.sweep(checkpoint)
        except BaseException:
            self._readback = None
            raise

    def make_safe(self) -> list[str]:
        """Stop motion and turn RF off; return what could not be made sure of."""
        doubts = self.stages.stop()
        in_step, self._readback = self._readback is not None, None
        for reconnect in (not in_step, True):
            if not self._rf_may_be_on:
                break
            try:
                if reconnect:
                    self._analyser.connect()
                self._analyser.rf_off()
                self._rf_may_be_on = False
            except BenchError:
                continue
        if self._rf_may_be_on:
            self._rf_may_be_on = False  # said once; leaving the bench need not wait for it again
            doubts.append("RF may still be on: the analyser could not be reached.")
        return doubts
