"""The core channel of VXI-11: ONC RPC calls in XDR, on a TCP port that the client is told.

There is no portmapper, abort channel, service request or lock.
"""

import struct
import time
from enum import IntEnum
from itertools import count
from typing import NamedTuple

from sim.wire.device import Device
from sim.wire.front import MESSAGE_AVAILABLE, Front, FrontConnection, QueuedReply

_PROGRAM = 0x0607AF  # the core channel's number in ONC RPC
_VERSION = 1
_RPC_VERSION = 2
_DEVICE_NAME = b"inst0"
_LONGEST_WRITE = 8192
_LONGEST_CALL = 2 * _LONGEST_WRITE
_LAST_FRAGMENT = 1 << 31
_CALL, _REPLY = 0, 1
_ACCEPTED = _NO_AUTHENTICATION = _NO_ABORT_PORT = 0
# The flags of a write or a read, and the bits that say why a read ended.
_FLAG_END = 0x08
_FLAG_TERMINATOR = 0x80
_REASON_COUNT = 1
_REASON_TERMINATOR = 2
_REASON_END = 4


class _Procedure(IntEnum):
    NULL = 0
    CREATE_LINK = 10
    WRITE = 11
    READ = 12
    READ_STATUS_BYTE = 13
    TRIGGER = 14
    CLEAR = 15
    REMOTE = 16
    LOCAL = 17
    LOCK = 18
    UNLOCK = 19
    ENABLE_SERVICE_REQUEST = 20
    DO_COMMAND = 22
    DESTROY_LINK = 23
    CREATE_INTERRUPT_CHANNEL = 25
    DESTROY_INTERRUPT_CHANNEL = 26


class _RpcStatus(IntEnum):
    SUCCESS = 0
    NO_SUCH_PROGRAM = 1
    OTHER_VERSION = 2
    NO_SUCH_PROCEDURE = 3
    GARBAGE = 4


class _Error(IntEnum):
    NONE = 0
    NOT_ACCESSIBLE = 3
    INVALID_LINK = 4
    PARAMETER = 5
    NOT_SUPPORTED = 8
    TIMEOUT = 15


_FIELDS_AFTER_ERROR = {
    _Procedure.CREATE_LINK: 3,
    _Procedure.WRITE: 1,
    _Procedure.READ: 2,
    _Procedure.READ_STATUS_BYTE: 1,
    _Procedure.DO_COMMAND: 1,
}
_SUPPORTED_ON_A_LINK = (
    _Procedure.WRITE,
    _Procedure.READ,
    _Procedure.READ_STATUS_BYTE,
    _Procedure.CLEAR,
    _Procedure.REMOTE,
    _Procedure.LOCAL,
    _Procedure.DESTROY_LINK,
)


class _Read(NamedTuple):
    size: int
    terminator: bytes | None


class _Fields:
    """Takes XDR fields off a record. Raises `struct.error` if it is too short."""

    def __init__(self, record: bytes) -> None:
        self._record = record
        self._at = 0

    def numbers(self, how_many: int) -> tuple[int, ...]:
        numbers = struct.unpack_from(f">{how_many}I", self._record, self._at)
        self._at += 4 * how_many
        return numbers

    def opaque(self) -> bytes:
        [length] = self.numbers(1)
        [data] = struct.unpack_from(f"{length}s", self._record, self._at)
        self._at += length + _padding(length)
        return bytes(data)


def _padding(length: int) -> int:
    """XDR fills every field up to a multiple of four bytes."""
    return -length % 4


def _numbers(*numbers: int) -> bytes:
    return struct.pack(f">{len(numbers)}I", *numbers)


def _opaque(data: bytes) -> bytes:
    return _numbers(len(data)) + data + bytes(_padding(len(data)))


def _failure(procedure: _Procedure, error: _Error) -> bytes:
    return _numbers(error) + bytes(4 * _FIELDS_AFTER_ERROR.get(procedure, 0))


class Vxi11Front(Front):
    def __init__(self, instrument: Device, bare_blocks: bool = True) -> None:
        super().__init__(instrument, bare_blocks)
        self.link_numbers = count(1)

    def connection(self) -> FrontConnection:
        return _CoreChannel(self)


class _CoreChannel(FrontConnection):
    """Calls are answered in turn, so a read that waits holds back those behind it."""

    def __init__(self, front: Vxi11Front) -> None:
        super().__init__(front)
        self._front = front
        self._links: set[int] = set()
        self._fragments = b""
        self._call_id = 0
        self._read: _Read | None = None

    def advance(self) -> float | None:
        while True:
            wake = self._front.advance()
            if self._read:
                self._go_on_reading(self._read)
            if self._read or self.hang_up:
                return wake
            record = self._next_record()
            if record is None:
                return wake
            self._take_call(_Fields(record))

    def _next_record(self) -> bytes | None:
        while len(self.input) >= 4:
            mark = int.from_bytes(self.input[:4])
            length = mark & ~_LAST_FRAGMENT
            if len(self._fragments) + length > _LONGEST_CALL:
                self.hang_up = True
                return None
            if len(self.input) < 4 + length:
                return None
            self._fragments += self.input[4 : 4 + length]
            del self.input[: 4 + length]
            if mark & _LAST_FRAGMENT:
                record, self._fragments = self._fragments, b""
                return record
        return None

    def _take_call(self, fields: _Fields) -> None:
        try:
            self._call_id, kind, rpc_version, program, version, number = fields.numbers(6)
            for _ in ("credentials", "verifier"):
                fields.numbers(1)
                fields.opaque()
            if (kind, rpc_version) != (_CALL, _RPC_VERSION):
                self.hang_up = True
            elif program != _PROGRAM:
                self._answer(b"", _RpcStatus.NO_SUCH_PROGRAM)
            elif version != _VERSION:
                self._answer(_numbers(_VERSION, _VERSION), _RpcStatus.OTHER_VERSION)
            elif number not in list(_Procedure):
                self._answer(b"", _RpcStatus.NO_SUCH_PROCEDURE)
            elif (results := self._run(_Procedure(number), fields)) is not None:
                self._answer(results)
        except struct.error:
            self._answer(b"", _RpcStatus.GARBAGE)

    def _answer(self, results: bytes, status: _RpcStatus = _RpcStatus.SUCCESS) -> None:
        verifier = _numbers(_NO_AUTHENTICATION) + _opaque(b"")
        record = _numbers(self._call_id, _REPLY, _ACCEPTED) + verifier + _numbers(status) + results
        self.output += _numbers(_LAST_FRAGMENT | len(record)) + record

    def _run(self, procedure: _Procedure, fields: _Fields) -> bytes | None:
        """The results, or None for a read, which is answered later."""
        if procedure is _Procedure.NULL:
            return b""
        if procedure is _Procedure.CREATE_LINK:
            return self._create_link(fields)
        if procedure not in _SUPPORTED_ON_A_LINK:
            return _failure(procedure, _Error.NOT_SUPPORTED)
        [link] = fields.numbers(1)
        if link not in self._links:
            return _failure(procedure, _Error.INVALID_LINK)
        match procedure:
            case _Procedure.WRITE:
                return self._write(fields)
            case _Procedure.READ:
                self._begin_reading(fields)
                return None
            case _Procedure.READ_STATUS_BYTE:
                return _numbers(_Error.NONE, MESSAGE_AVAILABLE if self._front.replies else 0)
            case _Procedure.CLEAR:
                self._front.device_clear()
            case _Procedure.DESTROY_LINK:
                self._links.remove(link)
        return _numbers(_Error.NONE)

    def _create_link(self, fields: _Fields) -> bytes:
        _client, wants_lock, _lock_timeout = fields.numbers(3)
        if fields.opaque().lower() != _DEVICE_NAME:
            return _failure(_Procedure.CREATE_LINK, _Error.NOT_ACCESSIBLE)
        if wants_lock:
            return _failure(_Procedure.CREATE_LINK, _Error.NOT_SUPPORTED)
        link = next(self._front.link_numbers)
        self._links.add(link)
        return _numbers(_Error.NONE, link, _NO_ABORT_PORT, _LONGEST_WRITE)

    def _write(self, fields: _Fields) -> bytes:
        _timeout, _lock_timeout, flags = fields.numbers(3)
        data = fields.opaque()
        if len(data) > _LONGEST_WRITE:
            return _failure(_Procedure.WRITE, _Error.PARAMETER)
        self._front.write(data, end=bool(flags & _FLAG_END))
        return _numbers(_Error.NONE, len(data))

    def _begin_reading(self, fields: _Fields) -> None:
        size, timeout_ms, _lock_timeout, flags, terminator = fields.numbers(5)
        self._read = _Read(size, bytes([terminator & 0xFF]) if flags & _FLAG_TERMINATOR else None)
        self.alarm = time.monotonic() + timeout_ms / 1000

    def _go_on_reading(self, read: _Read) -> None:
        """Answer once there is a reason to: the count, the terminator, END or the timeout."""
        replies = self._front.replies
        reply = replies[0] if replies else QueuedReply(b"", end=False)
        data = reply.data[: read.size]
        reason = 0
        if read.terminator and read.terminator in data:
            data = data[: data.index(read.terminator) + 1]
            reason |= _REASON_TERMINATOR
        if len(data) == read.size:
            reason |= _REASON_COUNT
        if reply.end and len(data) == len(reply.data):
            reason |= _REASON_END
        if not reason and self.alarm is not None and time.monotonic() < self.alarm:
            return
        if len(data) < len(reply.data):
            replies[0] = reply._replace(data=reply.data[len(data) :])
        elif replies:
            replies.popleft()
        self._read = self.alarm = None
        self._answer(_numbers(_Error.NONE if reason else _Error.TIMEOUT, reason) + _opaque(data))
