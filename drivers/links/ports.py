"""Serial ports by USB serial number, and what to do when a connection cannot be made."""

import errno
import socket
import sys
from collections.abc import Iterator

import serial
from serial.tools import list_ports

from drivers.errors import BenchError, LinkFault, Stopped

_UNREACHABLE = (errno.EHOSTUNREACH, errno.ENETUNREACH, errno.EHOSTDOWN)


def resolve(address: str) -> str:
    """`usb:SERIAL` is looked up each time: after a replug the port may have another name."""
    if not address.lower().startswith("usb:"):
        return address
    wanted = address[4:].strip().upper()
    # Windows appends a letter to an FTDI adapter's number.
    names = (wanted, f"{wanted}A") if sys.platform == "win32" else (wanted,)
    found = [p.device for p in list_ports.comports() if (p.serial_number or "?").upper() in names]
    if len(found) > 1:
        raise BenchError(f"{address} fits {' and '.join(found)}. Name one of those ports instead.")
    if not found:
        raise LinkFault(f"No serial port has the USB serial number {address[4:]}. {_present()}")
    return found[0]


def _present() -> str:
    ports = [
        port.device + (f" (usb:{port.serial_number})" if port.serial_number else "")
        for port in list_ports.comports()
    ]
    return f"Check the cable and the power. The ports here are: {', '.join(ports) or 'none'}."


def advice(error: BaseException) -> str:
    """For a serial port or a `socket://` URL that cannot be opened."""
    causes = list(_causes(error))
    numbers = {_number(cause) for cause in causes}
    if errno.ENOENT in numbers:
        return f"There is no such port. {_present()}"
    if numbers & {errno.EBUSY, errno.EAGAIN}:
        return "Another program has the port open: close it."
    if numbers & {errno.EACCES, errno.EPERM}:
        return "You may not use that port. On Linux, join the group dialout and log in again."
    # pyserial's parser of URLs fails with any of these three types.
    is_malformed = any(isinstance(c, ValueError | TypeError | KeyError) for c in causes)
    if is_malformed or numbers & {errno.ENOTTY, errno.EISDIR}:
        return (
            "That is no serial port. Write it like COM3, /dev/ttyUSB0, usb:SERIAL or "
            "socket://HOST:PORT."
        )
    if sys.platform == "win32" and len(causes) == 1:  # pyserial keeps only Windows's words
        return f"There is no such port, or another program has it open. {_present()}"
    return _network_advice(causes)


def link_advice(error: BaseException) -> str:
    """For a socket or a VISA resource, which may be a serial port in its turn."""
    if isinstance(error, serial.SerialException):
        return advice(error)
    return _network_advice(list(_causes(error)))


def _network_advice(causes: list[BaseException]) -> str:
    for cause in causes:
        if isinstance(cause, ConnectionRefusedError):
            return (
                "Nothing listens on that port: check its number, and that the instrument's "
                "server or its program is running."
            )
        if isinstance(cause, socket.gaierror):
            return "The host's name is not known: check its spelling, or give the IP address."
        if isinstance(cause, TimeoutError) or _number(cause) in _UNREACHABLE:
            return "It cannot be reached: check the address, the cable and any firewall."
    return "Check the cable, the power and the address."


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    """The libraries wrap what the system said. An error of ours is an earlier failure."""
    while isinstance(error, Exception) and not isinstance(error, BenchError | Stopped):
        yield error
        error = error.__cause__ or error.__context__


def _number(error: BaseException) -> int | None:
    """Its errno. termios.error is no OSError, and has it as the first argument."""
    if isinstance(error, OSError):
        return error.errno
    return error.args[0] if error.args and isinstance(error.args[0], int) else None
