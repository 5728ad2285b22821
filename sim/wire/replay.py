"""An instrument that says what a wire log heard it say, for as long as it is told the same."""

from collections import deque
from collections.abc import Iterable

from sim.wire.device import Device

EVENTS = ("open", "sent", "received", "lost")
"""What a wire log records of a link, as the driver saw it."""


class Replay(Device):
    def __init__(self, events: Iterable[tuple[str, bytes]]) -> None:
        """Each event is one of `EVENTS`, with its bytes."""
        super().__init__()
        self._events = deque(events)
        self._heard = b""
        self._difference = ""

    @property
    def difference(self) -> str:
        """Where the driver parted from the log, or nothing."""
        unsent = next((data for event, data in self._events if event == "sent"), None)
        return self._difference or (f"The driver never sent {unsent!r}." if unsent else "")

    def connected(self) -> None:
        super().connected()
        self._heard = b""
        if self._events and self._events[0][0] == "open":
            self._events.popleft()
        else:
            self._difference = self._difference or "The driver reconnected where the log does not."

    def receive(self, data: bytes) -> None:
        self._heard += data

    def advance(self) -> float | None:
        while self._events and not self._difference:
            event, data = self._events[0]
            if event == "received":
                self.output += data
            elif event == "lost":
                self.hang_up = True
                self._heard = b""
            elif event == "sent" and self._heard.startswith(data):
                self._heard = self._heard.removeprefix(data)
            else:
                is_under_way = event == "sent" and data.startswith(self._heard)
                if self._heard and not is_under_way:
                    self._difference = (
                        f"The driver sent {self._heard!r} where the log has {data!r}."
                    )
                break
            self._events.popleft()
        return None
