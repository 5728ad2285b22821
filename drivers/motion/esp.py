"""Newport ESP300, ESP301 and ESP302.

An axis's command begins with its number, and a question mark makes it a query:

    PA, TP, MD   move to a position; tell the position; tell whether motion is done
    VA, VU       the speed, and the highest speed allowed
    MO, OR, ST   turn the motor on; search for home; stop
    SN, SU       the number of the axis's unit; the encoder's resolution
    SL, SR       the left and the right soft limit
    VE?, TB?     the controller's version; its oldest queued error, with the text
"""

import math
import re
from collections.abc import Iterator, Mapping

from drivers.errors import BenchError, Fault, LinkFault
from drivers.motion import esp_errors, stops
from drivers.motion.endless import CountRange
from drivers.motion.polled import Controller
from drivers.protocols import Connection, Diagnosis

# Millimetres in each linear unit that `SN?` names: mm, µm, inch, milli-inch, micro-inch.
_LINEAR_UNITS = {2: 1.0, 3: 1e-3, 4: 25.4, 5: 0.0254, 6: 2.54e-5}
# Degrees in each rotary unit: degree, gradian, radian, milliradian, microradian.
_ROTARY_UNITS = {7: 1.0, 8: 0.9, 9: 57.29577951, 10: 0.05729577951, 11: 5.729577951e-5}
_USB_BAUD = 921_600  # of an ESP301, by its manual
_SETTLING_COUNTS = 3  # a judgement of how far from its target a servo may come to rest
_MOST_ERRORS = 20  # read in one go, so that a faulty line cannot keep us reading

_ERROR = re.compile(r"(?P<code>\d{1,3}), *\d+, *(?P<text>[A-Z][ -~]*)")
_NO_ERROR = "NO ERROR DETECTED"
_NUMBER = re.compile(r"[+-]?[0-9]{1,12}(\.[0-9]*)?([eE][+-]?[0-9]{1,2})?")
_IDENTITY = re.compile(r"[ -~]*ESP30[012][ -~]*")


class ESP(Controller):
    channels = "[1-3]"
    baud = 19200
    line_end = "\r"
    handshake = True

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._bauds = [connection.baud] if connection.baud else [self.baud, _USB_BAUD]
        self._units: dict[str, float] = {}
        """Millimetres or degrees in each axis's own unit."""
        self._resolutions: dict[str, float] = {}
        self._top_speeds: dict[str, float] = {}
        self._errors: list[int] = []
        """The codes that have been heard and not yet judged."""
        self._motors_on = False

    def connect(self, clear_stops: bool = False) -> str:
        """Unless the bench file gives the baud rate, that of the USB port is tried too."""
        try:
            return self._connect_at_next_baud(clear_stops)
        except Fault as fault:
            if isinstance(fault, LinkFault) or len(self._bauds) == 1:
                raise
        return self._connect_at_next_baud(clear_stops)

    def _connect_at_next_baud(self, clear_stops: bool) -> str:
        self.adapter.use_baud(self._bauds[0])
        try:
            return super().connect(clear_stops)
        except Fault:
            self._bauds.reverse()
            raise

    def _number(self, query: str) -> float:
        reply = self.ask(query)
        for _ in range(_MOST_ERRORS):
            if not _ERROR.fullmatch(reply):
                break
            self.note_warnings(reply.encode("latin-1"))  # an ESP300 may send an error unasked
            reply = self.read()
        if not _NUMBER.fullmatch(reply):
            raise Fault(f"The controller sent {reply[:40]!r} where a number was due.")
        return float(reply)

    def _setting(self, query: str) -> float:
        """A setting is read twice, since a damaged number looks like any other."""
        value = self._number(query)
        if value != self._number(query):
            raise Fault(f"The controller gave two different replies to {query}.")
        return value

    def note_warnings(self, received: bytes) -> None:
        for line in received.decode("latin-1").split("\n"):
            error = _ERROR.match(line)
            if error and int(error["code"]) and _NO_ERROR not in error["text"]:
                self._errors.append(int(error["code"]))

    def _take_errors(self) -> list[int]:
        """Empty the error queue.

        Each code must agree with its text: one flipped bit turns a bare 0 into an emergency stop.
        """
        for _ in range(_MOST_ERRORS):
            reply = self.ask("TB?")
            error = _ERROR.fullmatch(reply)
            if not error or (int(error["code"]) == 0) != (_NO_ERROR in error["text"]):
                raise Fault(f"The controller sent {reply[:60]!r} where an error was due.")
            if int(error["code"]) == 0:
                break
            self._errors.append(int(error["code"]))
        errors = self._errors
        self._errors = []
        return errors

    def _raise_queued_stops(self) -> list[int]:
        """Raise the first stop in the error queue. If there is none, return the harmless codes."""
        errors = self._take_errors()
        for code in errors:
            if stop := esp_errors.stop_of(code):
                raise stop
        return errors

    def identify(self) -> str:
        self._motors_on = False
        self.write("")  # ends half a line that a dead process left
        self.note_warnings(self.adapter.drain())
        identity = str(self.ask("VE?"))
        if not _IDENTITY.fullmatch(identity) or identity != self.ask("VE?"):
            raise Fault(
                f"The controller at {self.address} answered {identity[:60]!r}, as no ESP does."
            )
        self.brake()
        for channel in self.axes:
            self._read_axis_settings(channel)
        if self.may_clear_stops:
            self._take_errors()  # a stop that is still held shows when the motors are turned on
        else:
            self._raise_queued_stops()
        return identity

    def _read_axis_settings(self, channel: str) -> None:
        is_rotary = self.axes[channel].rotary
        units = _ROTARY_UNITS if is_rotary else _LINEAR_UNITS
        code = int(self._setting(f"{channel}SN?"))
        if code not in units:
            raise BenchError(
                f"Axis {channel} of the ESP has the unit number {code}. Set it to "
                f"{'degrees (SN7)' if is_rotary else 'millimetres (SN2)'}."
            )
        self._units[channel] = units[code]
        self._resolutions[channel] = self._setting(f"{channel}SU?") * units[code]
        self._top_speeds[channel] = self._setting(f"{channel}VU?") * units[code]

    def step(self, channel: str) -> float:
        return max(super().step(channel), _SETTLING_COUNTS * self._resolutions[channel])

    def top_speed(self, channel: str) -> float:
        return self._top_speeds[channel] or super().top_speed(channel)

    def count_range(self, channel: str) -> CountRange:
        left = self._setting(f"{channel}SL?") * self._units[channel]
        right = self._setting(f"{channel}SR?") * self._units[channel]
        way_out = f"Set {channel}SL and {channel}SR as far apart as the ESP takes them."
        return CountRange(channel, left, right, "its soft limits", way_out, True)

    def prepare(self) -> None:
        self.write(";".join(f"{channel}MO" for channel in self.axes))
        self._raise_queued_stops()
        if not all(map(self._is_on, self.axes)):
            raise stops.held("motor interlock or emergency stop")
        self._motors_on = True

    def go(self, targets: Mapping[str, float], speeds: Mapping[str, float]) -> None:
        """Numbers have fixed decimals, since an ESP is not known to take an exponent."""
        commands = []
        for channel, target in targets.items():
            unit = self._units[channel]
            # Rounded down to five decimals, so that it cannot come out above VU.
            speed = math.floor(1e5 * speeds[channel] / unit) / 1e5
            commands += [f"{channel}VA{speed:.5f}", f"{channel}PA{target / unit:.6f}"]
        self.write(";".join(commands))

    def seek_home(self, channel: str) -> None:
        """The ESP uses the search mode that is stored in it."""
        self.write(f"{channel}OR")

    def is_moving(self) -> bool:
        # The ESP is polled, since its wait command WS would hold back a stop too.
        done = [self._number(f"{channel}MD?") for channel in self.axes]
        errors = self._raise_queued_stops()
        # Motors are off after a power cycle, and a carriage without drive can be moved unseen.
        if self._motors_on and not all(map(self._is_on, self.axes)):
            raise self.reboot_or("someone or something that turned its motors off")
        if errors or not set(done) <= {0, 1}:
            raise Fault(f"The controller reports the errors {errors}, or its reply is garbled.")
        return not all(done)

    def _is_on(self, channel: str) -> bool:
        """A 0 is asked again, since one flipped bit turns a 1 into a 0."""
        return any(self._number(f"{channel}MO?") for _ in range(2))

    def where(self, channel: str) -> float:
        return self._number(f"{channel}TP") * self._units[channel]

    def brake(self) -> None:
        self.write(";".join(f"{channel}ST" for channel in self.axes))

    def diagnose(self) -> list[Diagnosis]:
        return [found for channel in self.axes for found in self._diagnose(channel)]

    def _diagnose(self, channel: str) -> Iterator[Diagnosis]:
        axis = self.axes[channel]
        unit = self._units[channel]
        if unit != 1:
            text = f"Axis {channel} counts in units of {unit:g}. They are converted."
            yield Diagnosis(False, text)
        if not self._number(f"{channel}MO?"):
            yield Diagnosis(False, f"Motor {channel} is off. A run turns it on.")
        top_speed = self.top_speed(channel)
        if axis.speed * axis.scale > top_speed:
            yield Diagnosis(
                True,
                f"Axis {channel} allows {top_speed:g} a second (VU), less than its speed in the "
                "bench file. Lower that: moves keep to VU.",
            )
        if axis.endless:
            yield self.count_range(channel).diagnosis()
            return
        low, high = axis.counts
        left = self._number(f"{channel}SL?") * unit
        right = self._number(f"{channel}SR?") * unit
        if not left <= low < high <= right:
            yield Diagnosis(
                True,
                f"The travel and zero of axis {channel} lead from {low:g} to {high:g}, past its "
                f"soft limits of {left:g} to {right:g}.",
            )
