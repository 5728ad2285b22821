"""The PyMeasure base of all drivers, and what an analyser's driver must do."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pymeasure.adapters import Adapter
from pymeasure.instruments import Instrument

from drivers.errors import Fault
from drivers.found import Found
from drivers.links.serial import SerialLink
from drivers.links.visa import VisaLink
from drivers.protocols import Checkpoint, Connection
from drivers.sweep import Abilities, Readback, SweepSettings

# A sweep may take so many times its expected time; the factor of two is a judgement.
_TIMED_MARGIN = 2
# An estimate is for one direction, and error correction sweeps from each of up to four ports.
_UNTIMED_MARGIN = 4 * _TIMED_MARGIN


@contextmanager
def naming(command: str) -> Iterator[None]:
    """Add the command to a fault's message. The fault keeps its type."""
    try:
        yield
    except Fault as fault:
        if fault.command != command:  # a VISA link quotes its last command itself
            fault.args = (f"{fault} The command was `{command}`.",)
            fault.command = command
        raise


class Driver(Instrument):
    """`write`, `read` and `ask` have deadlines, and raise a `Fault` that the run recovers from."""

    adapter: Any
    baud: ClassVar[int | None] = None
    """The usual rate of a serial instrument. None makes the address a VISA resource."""
    line_end: ClassVar[str] = "\n"
    handshake: ClassVar[bool] = False
    """Whether the serial line uses RTS and CTS."""

    # PyMeasure checks every attribute that is read, only to forbid reading the reserved names of
    # its dynamic properties. That took a tenth of a simulated run, so Python's own look-up is used.
    __getattribute__ = object.__getattribute__

    def __init__(self, connection: Connection) -> None:
        super().__init__(self._make_link(connection), type(self).__name__, includeSCPI=False)
        self.address = connection.address
        self.clock = connection.clock
        self.timeout = connection.timeout
        self.axes = connection.axes

    def _make_link(self, connection: Connection) -> Adapter:
        if not self.baud:
            return VisaLink(connection)
        return SerialLink(
            role="analyser" if isinstance(self, Analyser) else "controller",
            port=connection.address,
            baud=connection.baud or self.baud,
            timeout=connection.timeout,
            line_end=self.line_end,
            handshake=self.handshake,
        )

    def connect(self) -> str:
        """Open a new connection, dropping any old one, and return the identity."""
        self.adapter.open()
        return self.identify()

    def identify(self) -> str:
        """Get in step with the instrument, whatever it was left doing, and say what it is."""
        raise NotImplementedError

    def close(self) -> None:
        self.adapter.close()


class Analyser(Driver):
    """The base of an analyser's driver.

    A run calls `note_state`, then `configure`, then `trigger` and `fetch` for each sweep, and at
    its end `rf_off` and `put_back`.
    """

    abilities: ClassVar[Abilities] = Abilities()
    timed_sweep_s: float | None = None
    """How long `trigger` really takes with the present settings, once that has been seen."""

    def note_state(self) -> Found | None:
        """Remember all that `configure` will change. This is called once, before it."""
        return None

    def put_back(self) -> list[str]:
        """Restore all that was noted, except RF. Return a sentence for each thing not restored."""
        return []

    def longest_sweep_s(self, estimate: float) -> float:
        """Return how long a sweep may take before it counts as a fault."""
        if self.timed_sweep_s is None:
            return _UNTIMED_MARGIN * estimate
        return _TIMED_MARGIN * max(self.timed_sweep_s, estimate)

    def configure(self, settings: SweepSettings) -> Readback:
        """Set up the sweep and turn RF on. If the readback has fewer points, it is split."""
        raise NotImplementedError

    def trigger(self, checkpoint: Checkpoint) -> None:
        """Take one fresh, fully averaged sweep, and return once the bench may move again."""
        raise NotImplementedError

    def fetch(self) -> NDArray[np.complex128]:
        """Return that sweep, shaped (parameter, frequency)."""
        raise NotImplementedError

    def rf_off(self) -> None:
        raise NotImplementedError

    def await_pulses(self, seconds: float | None) -> None:
        """Make `trigger` wait up to so long for an external pulse. None ends that."""
        raise NotImplementedError
