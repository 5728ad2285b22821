"""A VISA library, the vendor's or pyvisa-py, and a channel through it."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar, cast

import pyvisa
from pyvisa.constants import VI_TRUE, InterfaceType, ResourceAttribute, StatusCode
from pyvisa.resources import MessageBasedResource

from drivers.links.channels import Piece, SetupError, within
from drivers.links.visa_address import no_address

T = TypeVar("T")

PYVISA_PY = "@py"
CHUNK = 1 << 14
"""The most that one read asks for. The slowest link must carry twice that within the timeout."""
_LOADING_S = 60.0  # a judgement, generous enough for a vendor's library on a cold start
_CANNOT_SERVE = (
    StatusCode.error_library_not_found,
    StatusCode.error_interface_number_not_configured,
)
_VENDORS = "a vendor's VISA (Keysight IO Libraries, NI-VISA or R&S VISA)"
_WAYS_OUT = {
    InterfaceType.gpib: f"Install {_VENDORS} with the GPIB board's driver, or name a Prologix "
    "adapter as {section}.adapter.",
    InterfaceType.usb: f"If the instrument is on and plugged in, install {_VENDORS}, or PyUSB and "
    "libusb; or connect over the network.",
}


def is_timeout(error: BaseException) -> bool:
    if isinstance(error, pyvisa.VisaIOError):
        return error.error_code == StatusCode.error_timeout
    return isinstance(error, TimeoutError)


def reason(error: BaseException) -> str:
    """Return what a library said, to go inside a sentence."""
    if is_timeout(error):
        return "no answer in time"
    return " ".join(str(error).split()).rstrip(".:") or type(error).__name__


class Library:
    """A loaded VISA library."""

    def __init__(self, name: str | None, section: str = "analyser") -> None:
        """With no name, load the vendor's if one is installed and loads, or else pyvisa-py."""
        self._section = section
        self._why_no_vendor = ""
        try:
            manager = within(_LOADING_S, lambda: pyvisa.ResourceManager(name or ""))
        except Exception as error:
            if name:
                raise SetupError(
                    f"{section}.visa is {name!r}, which cannot be loaded: {reason(error)}. Give "
                    '"@ivi" for the installed vendor\'s VISA, "@py" for pyvisa-py, or the path of '
                    "a VISA library of as many bits as Python."
                ) from error
            manager = pyvisa.ResourceManager(PYVISA_PY)
            self._why_no_vendor = f" The installed VISA cannot be loaded: {reason(error)}."
        self._library = manager.visalib

    def open(self, address: str, seconds: float) -> MessageBasedResource:
        return within(seconds, partial(self._open, address, seconds))

    def _open(self, address: str, seconds: float) -> MessageBasedResource:
        manager = pyvisa.ResourceManager(self._library)  # shared: others may have closed the last
        kind = InterfaceType.unknown
        with suppress(pyvisa.VisaIOError):
            kind = manager.resource_info(address).interface_type
        if kind == InterfaceType.unknown:
            raise no_address(address, self._section)
        try:
            resource = manager.open_resource(address, open_timeout=_milliseconds(seconds))
        except ValueError as error:  # how pyvisa-py says that it lacks a package
            raise self._cannot_serve(address, kind, error) from error
        except pyvisa.VisaIOError as error:
            if error.error_code in _CANNOT_SERVE:
                raise self._cannot_serve(address, kind, error) from error
            raise
        return cast(MessageBasedResource, resource)

    def _cannot_serve(self, address: str, kind: InterfaceType, error: Exception) -> SetupError:
        way_out = _WAYS_OUT.get(kind, f"Check the address, or install {_VENDORS}.")
        way_out = way_out.format(section=self._section)
        return SetupError(
            f"The VISA library in use ({self._library.library_path}) cannot serve "
            f"{address}.{self._why_no_vendor} {way_out} The library said: {reason(error)}."
        )


class VisaChannel:
    """A `Channel` through a VISA resource."""

    def __init__(self, resource: MessageBasedResource) -> None:
        self._resource = resource
        self._timed_resource = resource
        """The resource whose timeout applies."""
        self._marks_end = False
        """Whether the link has an END signal, as GPIB, USB, VXI-11 and HiSLIP do."""

    def prepare(self, seconds: float, clears: bool = True) -> None:
        """Set the link up. With `clears`, send a device clear if it has one."""
        resource = self._resource
        is_socket = resource.resource_class == "SOCKET"
        self._marks_end = not is_socket and resource.interface_type != InterfaceType.asrl
        if not self._marks_end:
            resource.read_termination = "\n"
        elif clears:
            self._clear(seconds)
        if is_socket:
            with suppress(pyvisa.VisaIOError):  # the standard has it on by default
                resource.set_visa_attribute(ResourceAttribute.tcpip_nodelay, VI_TRUE)

    def _clear(self, seconds: float) -> None:
        """Send a device clear. Until then, a parser that waits in `*OPC?` ignores even RF off."""
        try:
            self._call_within(seconds, self._resource.clear)
        except pyvisa.VisaIOError as error:
            if error.error_code != StatusCode.error_nonsupported_operation:  # pyvisa-py's USB
                raise

    def _call_within(self, seconds: float, call: Callable[[], T]) -> T:
        def with_timeout() -> T:
            self._timed_resource.timeout = _milliseconds(seconds)
            return call()

        return within(seconds, with_timeout)

    def send(self, message: bytes, seconds: float) -> None:
        self._call_within(seconds, partial(self._resource.write_raw, message))

    def receive(self, due: int | None, seconds: float) -> Piece:
        """END shows as a read that comes back short; pyvisa-py's status codes do not tell it.

        So the last read of a block asks for one byte too many.
        """
        count = due + 1 if due is not None and due < 2 * CHUNK else CHUNK
        data = self._read(count, seconds)
        return Piece(data, end=self._marks_end and len(data) < count)

    def _read(self, count: int, seconds: float) -> bytes:
        return self._call_within(
            seconds, partial(self._resource.read_bytes, count, count, break_on_termchar=True)
        )

    def close(self) -> None:
        close_quietly(self._resource)


def close_quietly(resource: MessageBasedResource) -> None:
    """Closing a dead link may fail in any way, or wait for an answer."""
    with suppress(Exception):
        within(0, resource.close)


def _milliseconds(seconds: float) -> int:
    return math.ceil(seconds * 1000)
