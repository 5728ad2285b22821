"""The simulator's time: virtual, or a multiple of real time."""

import time

from sim.wire.device import Device

POLL_COST_S = 0.004
"""What a reply in motion costs, so that a client that only polls sees a virtual move end."""
_LONGEST_REQUEST = 100  # bytes; this and the next only guard against a stray client
_LONGEST_SLEEP_S = 1e6


class SimClock:
    """`elapsed` starts at zero, so that one seed gives the same run on any day."""

    def __init__(self, speed: float | None = None, epoch: float | None = None) -> None:
        self.speed = speed
        """Simulated seconds per real second; None is a virtual clock, moved only by waiting."""
        self._epoch = time.time() if epoch is None else epoch
        self._began = time.perf_counter()  # `monotonic` may tick every 15.6 ms on Windows
        self._virtual = 0.0

    @property
    def elapsed(self) -> float:
        if self.speed is None:
            return self._virtual
        return (time.perf_counter() - self._began) * self.speed

    def now(self) -> float:
        return self._epoch + self.elapsed

    def sleep(self, seconds: float) -> None:
        if self.speed is None:
            self.spend(seconds)
        else:
            time.sleep(max(seconds, 0) / self.speed)

    def spend(self, seconds: float) -> None:
        """Charge for something that takes its own time on a real clock, such as an exchange."""
        self._virtual += max(seconds, 0)


class ClockService(Device):
    """Lends the clock to another process: send seconds to sleep, get the time on waking."""

    def __init__(self, clock: SimClock) -> None:
        super().__init__()
        self._clock = clock
        self._input = b""
        self._due: float | None = None

    def connected(self) -> None:
        super().connected()
        self._input = b""
        self._due = None

    def receive(self, data: bytes) -> None:
        *lines, self._input = (self._input[-_LONGEST_REQUEST:] + data).split(b"\n")
        for line in lines:
            try:
                seconds = float(line)
            except ValueError:
                seconds = 0
            self._due = self._clock.elapsed + (seconds if 0 < seconds < _LONGEST_SLEEP_S else 0)

    def advance(self) -> float | None:
        if self._due is not None and self._due <= self._clock.elapsed:
            self._due = None
            self.output += f"{self._clock.now():.6f}\n".encode()
        return self._due
