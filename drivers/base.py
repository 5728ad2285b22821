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

# An estimate is for one direction, and error correction sweeps from each of up to four ports.
_UNTIMED_MARGIN, _TIMED_MARGIN = 8, 2


@contextmanager
def naming(command: str) -> Iterator[None]:
    """Add the command to a fault's message. The fault keeps its type."""
    try:
        yield
    except Fault as fault:
        if repr(command) not in str(fault):  # a VISA link names it too
            fault.args = (f"{fault} The command was `{command}`.",)
        raise


class Driver(Instrument):
    """`write`, `read` and `ask` have deadlines, and raise a `Fault` that the run recovers from."""

    adapter: Any
    baud: ClassVar[int | None] = None
    """The usual rate of a serial instrument. None makes the address a VISA resource."""
    line_end: ClassVar[str] = "\n"
    handshake: ClassVar[bool] = False
    """Whether the serial line uses RTS and CTS."""

    # PyMeasure inspects every attribute access for the sake of dynamic properties, which no
    # driver here has. That took a tenth of a simulated run.
    __getattribute__ = object.__getattribute__

    def __init__(self, connection: Connection) -> None:
        role = "analyser" if isinstance(self, Analyser) else "controller"
        link: Adapter = VisaLink(connection)
        if baud := self.baud and (connection.baud or self.baud):
            link = SerialLink(
                role, connection.address, baud, connection.timeout, self.line_end, self.handshake
            )
        super().__init__(link, type(self).__name__, includeSCPI=False)
        self.address, self.clock = connection.address, connection.clock
        self.timeout, self.axes = connection.timeout, connection.axes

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
    abilities: ClassVar[Abilities] = Abilities()
    timed_sweep_s: float | None = None
    """How long `trigger` really takes with the present settings, once that has been seen."""

    def note_state(self) -> Found | None:
        """Remember all that `configure` will change. It is called once, before the first."""
        return None

    def put_back(self) -> list[str]:
        """After `rf_off`: all that was noted but RF. Returns a sentence for each thing left."""
        return []

    def longest_sweep_s(self, estimate: float) -> float:
        """For a deadline."""
        if self.timed_sweep_s is None:
            return _UNTIMED_MARGIN * estimate
        return _TIMED_MARGIN * max(self.timed_sweep_s, estimate)

    def configure(self, settings: SweepSettings) -> Readback:
        """Set up the sweep and turn RF on. If it takes fewer points, the sweep is split."""
        raise NotImplementedError

    def trigger(self, checkpoint: Checkpoint) -> None:
        """Take one fresh, fully averaged sweep, and return once the bench may move again."""
        raise NotImplementedError

    def fetch(self) -> NDArray[np.complex128]:
        """That sweep, shaped (parameter, frequency)."""
        raise NotImplementedError

    def rf_off(self) -> None:
        raise NotImplementedError

    def await_pulses(self, seconds: float | None) -> None:
        """From now on `trigger` waits up to so long for an external pulse; None ends that."""
        raise NotImplementedError
