"""What kind of link a VISA address names, and the mistakes that show before anything is opened."""

import socket
from dataclasses import dataclass

from pyvisa import rname

from drivers.links.channels import SetupError, within

_PORTS = range(1, 65536)
_GPIB_ADDRESSES = range(31)
_FORMS = (
    "Write it like TCPIP::HOST::5025::SOCKET, TCPIP::HOST::hislip0::INSTR, TCPIP::HOST::INSTR or "
    "GPIB0::16::INSTR."
)


@dataclass(frozen=True)
class Route:
    """What is known of an address without a library. Of a vendor's alias, that is nothing."""

    host: str | None = None
    socket_port: int | None = None
    needs_pyvisa_py: bool = False
    """Whether the address is written in a form that only pyvisa-py knows."""


def no_address(address: str, section: str = "analyser") -> SetupError:
    return SetupError(f"{section}.address is {address!r}, which is no VISA address. {_FORMS}")


def route(address: str, adapter: str | None, section: str = "analyser") -> Route:
    """Return how an address is reached, or raise `SetupError` if it is malformed."""
    name = _parsed(address)
    if isinstance(name, rname.PrlgxTCPIPIntfc | rname.PrlgxASRLIntfc):
        raise SetupError(
            f"{section}.address is {address!r}, which is a Prologix adapter. Give that as "
            f"{section}.adapter, and the instrument's own address like GPIB0::16::INSTR."
        )
    if name and name.resource_class not in ("INSTR", "SOCKET"):
        raise SetupError(f"{section}.address is {address!r}, which is no instrument. {_FORMS}")
    if isinstance(name, rname.GPIBInstr):
        _checked_number(name.primary_address, _GPIB_ADDRESSES, "GPIB address", address)
    if adapter:
        return _through_adapter(address, adapter, section)
    if isinstance(name, rname.TCPIPSocket):
        return Route(name.host_address, _checked_number(name.port, _PORTS, "port", address))
    if isinstance(name, rname.TCPIPInstr):
        return _to_lan_device(name, address, section)
    return Route()


def check_host(host: str, seconds: float) -> None:
    """Look the host up first, since the libraries do not say when it was the name that failed."""
    try:
        within(seconds, lambda: socket.getaddrinfo(host, None))
    except (socket.gaierror, UnicodeError) as error:
        if isinstance(error, socket.gaierror) and error.errno == socket.EAI_AGAIN:
            raise
        raise SetupError(
            f"The host's name {host!r} is not known: check its spelling, or give the IP address."
        ) from error


def _parsed(address: str) -> rname.ResourceName | None:
    try:
        return rname.parse_resource_name(address)
    except rname.InvalidResourceName:
        return None


def _checked_number(text: str, allowed: range, what: str, address: str) -> int:
    if not (text.isdecimal() and int(text) in allowed):
        raise SetupError(
            f"The {what} in {address} is {text!r}. Give a number from {allowed[0]} to "
            f"{allowed[-1]}."
        )
    return int(text)


def _to_lan_device(name: rname.TCPIPInstr, address: str, section: str) -> Route:
    host, has_port, port = name.host_address.partition(",")
    device, has_device_port, device_port = name.lan_device_name.partition(",")
    if device.isdecimal():
        raise SetupError(
            f"{section}.address is {address!r}, which has a port where a device name such as inst0 "
            f"belongs. For a raw socket, write TCPIP::{host}::{device}::SOCKET."
        )
    if has_port:
        _checked_number(port, _PORTS, "port", address)
    if has_device_port and device.lower().startswith("hislip"):
        _checked_number(device_port, _PORTS, "port", address)
    is_ipv6 = host.startswith("[")  # only a vendor's library takes it apart rightly
    return Route(None if is_ipv6 else host, needs_pyvisa_py=bool(has_port))


def _through_adapter(address: str, adapter: str, section: str) -> Route:
    name = _parsed(address)
    interface = _parsed(adapter)
    if not isinstance(interface, rname.PrlgxTCPIPIntfc | rname.PrlgxASRLIntfc):
        raise SetupError(
            f"{section}.adapter is {adapter!r}, which is no Prologix interface. Write it like "
            "PRLGX-TCPIP::HOST::INTFC, PRLGX-ASRL::/dev/ttyUSB0::INTFC or, for COM3, "
            "PRLGX-ASRL::3::INTFC."
        )
    if not (isinstance(name, rname.GPIBInstr) and name.board == interface.board):
        raise SetupError(
            f"{section}.address is {address!r}, which is not on the bus of {adapter}. Write it "
            f"like GPIB{interface.board}::16::INSTR, or leave {section}.adapter out."
        )
    if isinstance(interface, rname.PrlgxASRLIntfc):
        return Route(needs_pyvisa_py=True)
    _checked_number(interface.port, _PORTS, "port", adapter)
    return Route(interface.host_address, needs_pyvisa_py=True)
