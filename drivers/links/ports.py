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
    """Return the port's name. `usb:SERIAL` is looked up each time, as a replug may rename it."""
    if not address.lower().startswith("usb:"):
        return address
    serial_number = address.partition(":")[2]
    wanted = serial_number.strip().upper()
    # Windows appends a letter to an FTDI adapter's number.
    names = (wanted, f"{wanted}A") if sys.platform == "win32" else (wanted,)
    found = [p.device for p in list_ports.comports() if (p.serial_number or "?").upper() in names]
    if len(found) > 1:
        raise BenchError(f"{address} fits {' and '.join(found)}. Name one of those ports instead.")
    if not found:
        raise LinkFault(
            f"No serial port has the USB serial number {serial_number}. {_ports_here()}"
        )
    return found[0]


def _ports_here() -> str:
    ports = [
        port.device + (f" (usb:{port.serial_number})" if port.serial_number else "")
        for port in list_ports.comports()
    ]
    return f"Check the cable and the power. The ports here are: {', '.join(ports) or 'none'}."


def advice(error: BaseException) -> str:
    """Say what to do about a serial port or a `socket://` URL that cannot be opened."""
    causes = list(_causes(error))
    numbers = {_errno(cause) for cause in causes}
    if errno.ENOENT in numbers:
        return f"There is no such port. {_ports_here()}"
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
        return f"There is no such port, or another program has it open. {_ports_here()}"
    return _network_advice(causes)


def link_advice(error: BaseException) -> str:
    """Say what to do about a socket or a VISA resource, which may itself be a serial port."""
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
        if isinstance(cause, TimeoutError) or _errno(cause) in _UNREACHABLE:
            return "It cannot be reached: check the address, the cable and any firewall."
    return "Check the cable, the power and the address."


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    """Yield an error and its causes, since the libraries wrap what the system said.

    An error of our own ends the chain: it belongs to an earlier failure.
    """
    while isinstance(error, Exception) and not isinstance(error, BenchError | Stopped):
        yield error
        error = error.__cause__ or error.__context__


def _errno(error: BaseException) -> int | None:
    """termios.error is no OSError, and has its errno as the first argument."""
    if isinstance(error, OSError):
        return error.errno
    return error.args[0] if error.args and isinstance(error.args[0], int) else None
