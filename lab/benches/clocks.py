"""The clocks that `lab` hands to a bench: the real one, or a simulator's in another process."""

import socket
import time

from drivers.errors import BenchError

_TIMEOUT_S = 10.0  # for the simulator's answer


def _counter() -> float:
    """Seconds that also pass while the computer sleeps, since the bench drifts meanwhile.

    Only on Windows does `perf_counter` count those.
    """
    for name in ("CLOCK_BOOTTIME", "CLOCK_MONOTONIC"):  # the first on Linux, the second on macOS
        if hasattr(time, name):
            return time.clock_gettime(getattr(time, name))
    return time.perf_counter()


class RealClock:
    """Unix time that is fine-grained and never steps: the date is read once, then counted on.

    `time.time` steps when the date is corrected, and before Python 3.13 both it and
    `time.monotonic` tick every 15.6 ms on Windows. A carriage flies 3 mm in that time.
    """

    def __init__(self) -> None:
        self._epoch = time.time() - _counter()

    def now(self) -> float:
        return self._epoch + _counter()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)


class RemoteClock:
    """The clock of `lab sim`. It is sent the seconds to sleep, and answers with the time."""

    def __init__(self, port: int) -> None:
        self._port = port
        self._socket: socket.socket | None = None
        self._last = time.time()

    def now(self) -> float:
        """The last time heard, if the simulator has gone: the record must still close."""
        try:
            self.sleep(0)
        except BenchError:
            self.close()
        return self._last

    def sleep(self, seconds: float) -> None:
        try:
            if self._socket is None:
                self._socket = socket.create_connection(("127.0.0.1", self._port), _TIMEOUT_S)
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._socket.sendall(f"{seconds!r}\n".encode())
            self._last = float(self._socket.recv(64))
        except (OSError, ValueError) as error:
            self.close()
            raise BenchError(
                f"The simulator's clock at port {self._port} does not answer. "
                "Is `lab sim` still running?"
            ) from error

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None
