"""Reaching an instrument: its lock, its identity, and which questions it answers."""

import logging
from collections.abc import Callable
from typing import TypeVar

from drivers.errors import Fault, LimitError
from drivers.instruments.session import Session
from drivers.instruments.wiring import Wiring
from drivers.locks import Lock, lock_address

log = logging.getLogger(__name__)
T = TypeVar("T")

_TRIES = 2  # one silence may be a passing fault


class Contact:
    """Outlasts the sessions with one instrument. It claims the instrument at first use."""

    def __init__(self, wiring: Wiring, sign_of_life: Callable[[], object]) -> None:
        """`sign_of_life` asks what the instrument must answer, and raises a `Fault` otherwise."""
        self._wiring = wiring
        self._sign_of_life = sign_of_life
        self._locks: dict[str, Lock] = {}
        self._session: Session | None = None
        self._is_in_step = True
        self._answers: dict[str, bool] = {}
        self.identity: str | None = None
        """What it must say of itself. None until it has said, or if it cannot."""

    @property
    def is_open(self) -> bool:
        return self._session is not None and self._session.is_open

    @property
    def session(self) -> Session:
        if self._session is None or not self._session.is_open:
            raise Fault(f"The {self._wiring.name} is not connected.")
        return self._session

    def claim(self) -> None:
        connection = self._wiring.connection
        for address in (connection.address, connection.adapter):
            if address and address not in self._locks:
                self._locks[address] = lock_address(address)

    def open(self) -> None:
        """Connect anew. The driver's constructor runs again, as it must after a reboot."""
        self.claim()
        follows_a_failure, self._is_in_step = not self._is_in_step, False
        self.drop()
        self._session = Session(self._wiring, follows_a_failure)

    def identify(self) -> None:
        """Raises if it is silent, or not the instrument that it was. Nothing must then be sent."""
        if self.identity is None:
            self.identity = (
                self._if_answered("its identity", lambda: self.session.identity()) or None
            )
            if self.identity is None:
                self._sign_of_life()
            return
        for _ in range(_TRIES):  # the first answer may be a late one, to another question
            if (found := self.session.identity()) == self.identity:
                return
            self.open()
        self.drop()
        raise LimitError(
            f"The {self._wiring.name} was {self.identity!r} when the run began and is now "
            f"{found!r}. Put it back as it was, or start a new run."
        )

    def answers(self, what: str, ask: Callable[[], object]) -> bool:
        """Whether it answers that. It is asked only until that is known."""
        if what not in self._answers:
            self._if_answered(what, ask)
        return self._answers[what]

    def _if_answered(self, what: str, ask: Callable[[], T]) -> T | None:
        """Drivers inherit questions that their instruments do not know. Those give None."""
        if what in self._answers:
            return ask() if self._answers[what] else None
        for _ in range(_TRIES):
            try:
                answer = ask()
            except Fault:
                self.open()
                self._sign_of_life()
            else:
                self._answers[what] = answer is not None
                return answer
        log.warning("The %s does not tell %s, so that is not checked.", self._wiring.name, what)
        self._answers[what] = False
        return None

    def drop(self) -> None:
        if self._session:
            self._session.close()
        self._session = None

    def hang_up(self) -> None:
        """End a session that went well, so that the next need not wait for late replies."""
        self._is_in_step = self._is_in_step or self.is_open
        self.drop()

    def close(self) -> None:
        self.drop()
        for lock in self._locks.values():
            lock.release()
        self._locks.clear()
