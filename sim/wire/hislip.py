"""HiSLIP 1.0 in synchronized mode. A session is two TCP connections to one port.

Data travel on the synchronous one, and the device clear begins on the asynchronous one, where
it is heard however busy the parser is. There are no locks, triggers or service requests.
"""

import struct
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from sim.wire.device import Device
from sim.wire.front import MESSAGE_AVAILABLE, Front, FrontConnection, QueuedReply

_HEADER = struct.Struct(">2sBBIQ")
_PROLOGUE = b"HS"
_VERSION = 0x0100  # 1.0
_VENDOR = int.from_bytes(b"QZ")
_SUB_ADDRESSES = (b"hislip0", b"")
_LONGEST_MESSAGE = 1 << 16
_SESSION_NUMBERS = 1 << 16
# Control codes.
_SYNCHRONIZED = 0  # and not overlapped, in the replies that state the mode
_LOCK_REFUSED = 0
_REPLY_DELIVERED = 1  # a bit in a status query
_UNKNOWN_TYPE = 1  # in an ERROR message


class _Type(IntEnum):
    INITIALIZE = 0
    INITIALIZE_RESPONSE = 1
    FATAL_ERROR = 2
    ERROR = 3
    ASYNC_LOCK = 4
    ASYNC_LOCK_RESPONSE = 5
    DATA = 6
    DATA_END = 7
    DEVICE_CLEAR_COMPLETE = 8
    DEVICE_CLEAR_ACKNOWLEDGE = 9
    ASYNC_REMOTE_LOCAL_CONTROL = 10
    ASYNC_REMOTE_LOCAL_RESPONSE = 11
    ASYNC_MAXIMUM_SIZE = 15
    ASYNC_MAXIMUM_SIZE_RESPONSE = 16
    ASYNC_INITIALIZE = 17
    ASYNC_INITIALIZE_RESPONSE = 18
    ASYNC_DEVICE_CLEAR = 19
    ASYNC_STATUS_QUERY = 21
    ASYNC_STATUS_RESPONSE = 22
    ASYNC_DEVICE_CLEAR_ACKNOWLEDGE = 23
    ASYNC_LOCK_INFO = 24
    ASYNC_LOCK_INFO_RESPONSE = 25


class _Fatal(IntEnum):
    BAD_HEADER = 1
    ONE_CHANNEL_ONLY = 2
    BAD_INITIALIZATION = 3


class _Message(NamedTuple):
    type: int
    control: int
    parameter: int
    payload: bytes


@dataclass(eq=False)
class _Session:
    number: int
    synchronous: "_Channel"
    asynchronous: "_Channel | None" = None
    longest_payload: int = _LONGEST_MESSAGE - _HEADER.size
    message_id: int = 0
    """The id of the client's last message. A reply carries it."""
    is_clearing: bool = False
    has_unread_reply: bool = False


class HislipFront(Front):
    def __init__(self, instrument: Device, bare_blocks: bool = True) -> None:
        super().__init__(instrument, bare_blocks)
        self.sessions: dict[int, _Session] = {}
        self.last_number = 0
        self.asker: _Session | None = None
        """The session that spoke last, and so gets the replies."""

    def connection(self) -> FrontConnection:
        return _Channel(self)

    def advance(self) -> float | None:
        wake = super().advance()
        while self.replies:
            reply = self.replies.popleft()
            if self.asker:
                self.asker.synchronous.send_reply(self.asker, reply)
        return wake if self.asker else None

    def device_clear(self) -> None:
        super().device_clear()
        self.asker = None


class _Channel(FrontConnection):
    """Its first message says which of a session's two connections it is."""

    def __init__(self, front: HislipFront) -> None:
        super().__init__(front)
        self._front = front
        self._session: _Session | None = None

    def disconnected(self) -> None:
        """A session ends with its synchronous connection, so that no last command is lost."""
        super().disconnected()
        session = self._session
        if session is None or self is not session.synchronous:
            return
        self._front.sessions.pop(session.number, None)
        if self._front.asker is session:
            self._front.asker = None
        if session.asynchronous:
            session.asynchronous.hang_up = True

    def advance(self) -> float | None:
        while True:
            wake = self._front.advance()
            if self.hang_up or (message := self._next_message()) is None:
                return wake
            if self._session is None:
                self._initialize(message)
            elif self._session.asynchronous is None:
                self._fail(_Fatal.ONE_CHANNEL_ONLY)
            elif self is self._session.synchronous:
                self._take_synchronous(self._session, message)
            else:
                self._take_asynchronous(self._session, message)

    def _next_message(self) -> _Message | None:
        if len(self.input) < _HEADER.size:
            return None
        prologue, kind, control, parameter, length = _HEADER.unpack_from(self.input)
        if prologue != _PROLOGUE or length > _LONGEST_MESSAGE:
            self._fail(_Fatal.BAD_HEADER)
            return None
        end = _HEADER.size + length
        if len(self.input) < end:
            return None
        payload = bytes(self.input[_HEADER.size : end])
        del self.input[:end]
        return _Message(kind, control, parameter, payload)

    def _send(self, kind: _Type, control: int = 0, parameter: int = 0, data: bytes = b"") -> None:
        self.output += _HEADER.pack(_PROLOGUE, kind, control, parameter, len(data)) + data

    def _fail(self, error: _Fatal) -> None:
        self._send(_Type.FATAL_ERROR, error)
        self.hang_up = True

    def send_reply(self, session: _Session, reply: QueuedReply) -> None:
        for start in range(0, len(reply.data), session.longest_payload):
            stop = start + session.longest_payload
            kind = _Type.DATA_END if reply.end and stop >= len(reply.data) else _Type.DATA
            self._send(kind, parameter=session.message_id, data=reply.data[start:stop])
        session.has_unread_reply = True

    def _initialize(self, message: _Message) -> None:
        front = self._front
        named = front.sessions.get(message.parameter)
        if message.type == _Type.INITIALIZE and message.payload.lower() in _SUB_ADDRESSES:
            number = front.last_number = (front.last_number + 1) % _SESSION_NUMBERS
            self._session = front.sessions[number] = _Session(number, self)
            self._send(_Type.INITIALIZE_RESPONSE, _SYNCHRONIZED, _VERSION << 16 | number)
        elif message.type == _Type.ASYNC_INITIALIZE and named and not named.asynchronous:
            self._session = named
            named.asynchronous = self
            self._send(_Type.ASYNC_INITIALIZE_RESPONSE, parameter=_VENDOR)
        else:
            self._fail(_Fatal.BAD_INITIALIZATION)

    def _take_synchronous(self, session: _Session, message: _Message) -> None:
        if message.type == _Type.DEVICE_CLEAR_COMPLETE:
            session.is_clearing = False
            self._send(_Type.DEVICE_CLEAR_ACKNOWLEDGE, _SYNCHRONIZED)
        elif message.type not in (_Type.DATA, _Type.DATA_END):
            self._send(_Type.ERROR, _UNKNOWN_TYPE)
        elif not session.is_clearing:  # what was on its way when the clear began is dropped
            session.message_id = message.parameter
            session.has_unread_reply = False
            self._front.asker = session
            self._front.write(message.payload, end=message.type == _Type.DATA_END)

    def _take_asynchronous(self, session: _Session, message: _Message) -> None:
        match message.type:
            case _Type.ASYNC_DEVICE_CLEAR:
                session.is_clearing = True
                session.has_unread_reply = False
                self._front.device_clear()
                self._send(_Type.ASYNC_DEVICE_CLEAR_ACKNOWLEDGE, _SYNCHRONIZED)
            case _Type.ASYNC_MAXIMUM_SIZE:
                longest = min(int.from_bytes(message.payload), _LONGEST_MESSAGE)
                session.longest_payload = max(longest - _HEADER.size, 1)
                self._send(_Type.ASYNC_MAXIMUM_SIZE_RESPONSE, data=_LONGEST_MESSAGE.to_bytes(8))
            case _Type.ASYNC_STATUS_QUERY:
                if message.control & _REPLY_DELIVERED:
                    session.has_unread_reply = False
                status = MESSAGE_AVAILABLE if session.has_unread_reply else 0
                self._send(_Type.ASYNC_STATUS_RESPONSE, status)
            case _Type.ASYNC_REMOTE_LOCAL_CONTROL:
                self._send(_Type.ASYNC_REMOTE_LOCAL_RESPONSE)
            case _Type.ASYNC_LOCK:
                self._send(_Type.ASYNC_LOCK_RESPONSE, _LOCK_REFUSED)
            case _Type.ASYNC_LOCK_INFO:
                self._send(_Type.ASYNC_LOCK_INFO_RESPONSE)
            case _:
                self._send(_Type.ERROR, _UNKNOWN_TYPE)
