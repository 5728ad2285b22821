"""Serial ports by USB serial number, and what to do when a connection cannot be made."""

import errno
import sys

from serial.tools import list_ports

from drivers.errors import BenchError, LinkFault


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
    """The libraries wrap what the system said in their own errors, so their text is searched."""
    text, number = str(error).lower(), getattr(error, "errno", None)
    if number == errno.ENOENT or "filenotfounderror" in text:
        return f"There is no such port. {_present()}"
    for signs, cure in (
        (
            ("refused", "10061"),
            "Nothing listens on that port: check its number, and that the instrument's socket "
            "server or its program is running.",
        ),
        (
            ("name or service", "getaddrinfo", "nodename", "name resolution"),
            "The host's name is not known: check its spelling, or give the IP address.",
        ),
        (
            ("exclusively lock", "busy", "access is denied"),
            "Another program has the port open: close it.",
        ),
        (
            ("permission",),
            "You may not use that port. On Linux, join the group dialout and log in again.",
        ),
        (
            ("unreachable", "no route", "timed out", "could not connect"),
            "The host cannot be reached: check the address, the cable and any firewall.",
        ),
        (
            ("inv_rsrc_name", "could not parse", "invalid resource", "for type resource"),
            "That is no VISA address. Write it like TCPIP::HOST::5025::SOCKET.",
        ),
        (("please install",), "Install the package that it names, or connect over the network."),
        (
            ("could not configure", "invalid url"),
            "That is no serial port. Write it like COM3, /dev/ttyUSB0, usb:SERIAL or "
            "socket://HOST:PORT.",
        ),
    ):
        if any(sign in text for sign in signs):
            return cure
    return "Check the cable, the power and the address."
