"""A GPIB instrument behind a Prologix adapter, through pyvisa-py."""

from functools import partial

import pyvisa

from drivers.links.channels import Piece
from drivers.links.visa_library import Library, VisaChannel, close_quietly, is_timeout

_LONGEST_LISTENING_S = 3.0  # the most that ++read_tmo_ms takes
_TRANSIT_S = 0.25
"""After the adapter's own timeout and this long, nothing more is on its way; a judgement."""


class PrologixChannel(VisaChannel):
    """pyvisa-py's settings suit neither a slow reply nor a block that ends with END alone.

    pyvisa-py has the adapter listen once, for 50 ms. Here the adapter listens for longer, and
    again until the reply begins. The adapter also marks END with a line feed, so most replies end
    with two.
    """

    def __init__(self, library: Library, adapter: str, address: str, seconds: float) -> None:
        interface = library.open(adapter, seconds)  # pyvisa-py then routes its bus through it
        try:
            super().__init__(library.open(address, seconds))
        except BaseException:
            close_quietly(interface)
            raise
        self._interface = interface
        self._timed_resource = interface
        self._listening_s = min(seconds / 2, _LONGEST_LISTENING_S)
        self._reply_has_begun = False

    def prepare(self, seconds: float, clears: bool = True) -> None:
        self._tell_adapter("++savecfg 0", seconds)  # or each setting would wear its EEPROM
        self._tell_adapter("++eot_enable 1\n++eot_char 10", seconds)
        self._listen_anew(seconds)
        if clears:
            self._clear(seconds)

    def _tell_adapter(self, commands: str, seconds: float) -> None:
        self._call_within(seconds, partial(self._interface.write_raw, f"{commands}\n".encode()))

    def _listen_anew(self, seconds: float) -> None:
        """After any write, pyvisa-py begins its next read with `++read`."""
        self._tell_adapter(f"++read_tmo_ms {max(round(self._listening_s * 1000), 1)}", seconds)

    def send(self, message: bytes, seconds: float) -> None:
        self._reply_has_begun = False
        super().send(message, seconds)

    def receive(self, due: int | None, seconds: float) -> Piece:
        if self._reply_has_begun:
            return super().receive(due, seconds)
        try:  # one byte only, since a read that times out loses what it had
            first = self._read(1, min(seconds, self._listening_s + _TRANSIT_S))
        except pyvisa.VisaIOError as error:
            if not is_timeout(error):
                raise
            self._listen_anew(seconds)
            return Piece(b"")
        self._reply_has_begun = first != b"\n"  # which would be the last reply's second line feed
        return Piece(first if self._reply_has_begun else b"")

    def close(self) -> None:
        super().close()
        close_quietly(self._interface)
