"""Newport ESP300, ESP301 and ESP302."""

import math
import re
from collections.abc import Mapping

from drivers.errors import BenchError, Fault, LinkFault, UnsafeError
from drivers.motion import stops
from drivers.motion.polled import Controller
from drivers.protocols import Connection, Diagnosis

# Millimetres or degrees in each unit that `SN?` names.
_LINEAR = {2: 1.0, 3: 1e-3, 4: 25.4, 5: 0.0254, 6: 2.54e-5}
_ROTARY = {7: 1.0, 8: 0.9, 9: 57.29577951, 10: 0.05729577951, 11: 5.729577951e-5}
_USB_BAUD = 921_600  # of an ESP301
_SETTLING_COUNTS = 3  # how far from its target a servo may come to rest
_LONGEST_ERROR_QUEUE = 20
_ERROR = re.compile(r"(\d{1,3}), *\d+, *([A-Z][ -~]*)")
_NO_ERROR = "NO ERROR DETECTED"

# An axis's errors are these plus a hundred times its number.
_CAUSES = {4: "an emergency stop", 8: "its cable interlock"}
_AXIS_CAUSES = {
    2: "a motor fault in its amplifier",
    3: "a motor that could not follow, as in a collision",
    9: "a fault in its feedback signal",
    29: "its interlock input",
}
# What a command that was damaged on the way can cause, and a move with the motors off, whose
# cause shows in other ways.
_HARMLESS, _AXIS_HARMLESS = (6, 7, 9, 37, 38), (1, 10, 13)


def _stop_of(code: int) -> UnsafeError | None:
    (axis, own), sign = divmod(code, 100), f"error {code}"
    if own in (_AXIS_HARMLESS if axis else _HARMLESS):
        return None
    if axis and own in (4, 5):
        return stops.hard_limit(sign)
    if axis and own in (6, 7):
        return stops.soft_limit(sign)
    if axis and own == 20:
        return stops.failed_homing(sign)
    cause = (_AXIS_CAUSES if axis else _CAUSES).get(own, "an error not known to be harmless")
    return stops.stopped(f"{cause} ({sign})")


class ESP(Controller):
    channels = "[1-3]"
    baud = 19200
    line_end = "\r"
    handshake = True

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._bauds = [connection.baud] if connection.baud else [self.baud, _USB_BAUD]
        self._units: dict[str, float] = {}
        self._resolutions: dict[str, float] = {}
        self._top_speeds: dict[str, float] = {}
        self._errors: list[int] = []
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
        for _ in range(_LONGEST_ERROR_QUEUE):
            if not _ERROR.fullmatch(reply):
                break
            self.notice(reply.encode("latin-1"))  # an ESP300 may blurt out an error
            reply = self.read()
        if not re.fullmatch(r"[+-]?[0-9]{1,12}(\.[0-9]*)?([eE][+-]?[0-9]{1,2})?", reply):
            raise Fault(f"The controller sent {reply[:40]!r} where a number was due.")
        return float(reply)

    def _setting(self, query: str) -> float:
        if (value := self._number(query)) != self._number(query):
            raise Fault(f"The controller gave two different replies to {query}.")
        return value

    def notice(self, left: bytes) -> None:
        for line in left.decode("latin-1").split("\n"):
            if (found := _ERROR.match(line)) and int(found[1]) and _NO_ERROR not in found[2]:
                self._errors.append(int(found[1]))

    def _queued(self) -> list[int]:
        """With their texts, since one flipped bit would turn a bare 0 into an emergency stop."""
        for _ in range(_LONGEST_ERROR_QUEUE):
            found = _ERROR.fullmatch(reply := self.ask("TB?"))
            if not found or (int(found[1]) == 0) != (_NO_ERROR in found[2]):
                raise Fault(f"The controller sent {reply[:60]!r} where an error was due.")
            if not int(found[1]):
                break
            self._errors.append(int(found[1]))
        errors, self._errors = self._errors, []
        return errors

    def _harmless_errors(self) -> list[int]:
        errors = self._queued()
        if stop := next(filter(None, map(_stop_of, errors)), None):
            raise stop
        return errors

    def identify(self) -> str:
        self._motors_on = False
        self.write("")
        self.notice(self.adapter.drain())
        identity = str(self.ask("VE?"))
        if not re.fullmatch(r"[ -~]*ESP30[012][ -~]*", identity) or identity != self.ask("VE?"):
            raise Fault(
                f"The controller at {self.address} answered {identity[:60]!r}, as no ESP does."
            )
        self.brake()
        for channel, axis in self.axes.items():
            code, known = int(self._setting(f"{channel}SN?")), _ROTARY if axis.rotary else _LINEAR
            if code not in known:
                raise BenchError(
                    f"Axis {channel} of the ESP has the unit number {code}. Set it to "
                    f"{'degrees (SN7)' if axis.rotary else 'millimetres (SN2)'}."
                )
            unit = self._units[channel] = known[code]
            self._resolutions[channel] = self._setting(f"{channel}SU?") * unit
            self._top_speeds[channel] = self._setting(f"{channel}VU?") * unit
        if self.may_clear_stops:
            self._queued()  # a stop that is still held shows when the motors are turned on
        else:
            self._harmless_errors()
        return identity

    def step(self, channel: str) -> float:
        return max(super().step(channel), _SETTLING_COUNTS * self._resolutions[channel])

    def top_speed(self, channel: str) -> float:
        return self._top_speeds[channel] or super().top_speed(channel)

    def prepare(self) -> None:
        self.write(";".join(f"{channel}MO" for channel in self.axes))
        self._harmless_errors()
        if not all(map(self._is_on, self.axes)):
            raise stops.held("motor interlock or emergency stop")
        self._motors_on = True

    def go(self, targets: Mapping[str, float], speeds: Mapping[str, float]) -> None:
        # Fixed decimals: it may not take an exponent. Rounding must not take a speed above VU.
        self.write(
            ";".join(
                f"{c}VA{math.floor(1e5 * speeds[c] / self._units[c]) / 1e5:.5f};"
                f"{c}PA{to / self._units[c]:.6f}"
                for c, to in targets.items()
            )
        )

    def seek_home(self, channel: str) -> None:
        """By the search mode that is stored in the controller."""
        self.write(f"{channel}OR")

    def is_moving(self) -> bool:
        # Not WS, which would hold back a stop too.
        done = [self._number(f"{channel}MD?") for channel in self.axes]
        errors = self._harmless_errors()
        # Motors are off after a power cycle, and a carriage without drive can be moved unseen.
        if self._motors_on and not all(map(self._is_on, self.axes)):
            raise self.reboot_or("someone or something that turned its motors off")
        if errors or not set(done) <= {0, 1}:
            raise Fault(f"The controller reports the errors {errors}, or its reply is garbled.")
        return not all(done)

    def _is_on(self, channel: str) -> bool:
        return any(self._number(f"{channel}MO?") for _ in range(2))  # one flipped bit makes 1 a 0

    def where(self, channel: str) -> float:
        return self._number(f"{channel}TP") * self._units[channel]

    def brake(self) -> None:
        self.write(";".join(f"{channel}ST" for channel in self.axes))

    def findings(self) -> list[Diagnosis]:
        found = []
        for channel, axis in self.axes.items():
            unit = self._units[channel]
            if unit != 1:
                found.append(
                    Diagnosis(
                        False, f"Axis {channel} counts in units of {unit:g}. They are converted."
                    )
                )
            if not self._number(f"{channel}MO?"):
                found.append(Diagnosis(False, f"Motor {channel} is off. A run turns it on."))
            if axis.speed * axis.scale > (top := self.top_speed(channel)):
                text = f"Axis {channel} allows {top:g} a second (VU), less than its speed in the"
                found.append(Diagnosis(True, f"{text} bench file. Lower that: moves keep to VU."))
            low, high = axis.counts
            left, right = (self._number(f"{channel}{side}?") * unit for side in ("SL", "SR"))
            if not left <= low < high <= right:
                text = f"The travel and zero of axis {channel} lead from {low:g} to {high:g}"
                found.append(
                    Diagnosis(True, f"{text}, past its soft limits of {left:g} to {right:g}.")
                )
        return found
