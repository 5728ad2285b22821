"""What a server needs of a simulated instrument. Devices do no I/O, so tests can own the clock."""

from abc import ABC, abstractmethod


class Device(ABC):
    def __init__(self) -> None:
        self.output = bytearray()
        """Bytes waiting to go out."""
        self.hang_up = False
        """Set to make the server drop the connection."""
        self.alarm: float | None = None
        """When, by `time.monotonic`, a protocol's own timeout makes `advance` due again."""

    def accepts(self) -> bool:
        """Whether a client can connect now."""
        return True

    def connected(self) -> None:
        self.output.clear()
        self.hang_up = False

    def disconnected(self) -> None:  # noqa: B027 (most devices do not notice)
        """The client has gone."""

    def device_clear(self) -> None:
        """Forget all input, unsent replies and any wait, as for a new client. Settings stay."""
        self.connected()

    @abstractmethod
    def receive(self, data: bytes) -> None: ...

    @abstractmethod
    def advance(self) -> float | None:
        """Catch up with the clock. Returns when the device next has something to say, if ever."""
