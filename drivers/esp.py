"""Newport ESP300 and ESP301."""

import re
from collections.abc import Mapping

from drivers.errors import BenchError, Fault, PositionLost, UnsafeError
from drivers.polled import FAILED_HOMING, HARD_LIMIT, SOFT_LIMIT, Controller
from drivers.protocols import Finding

# Millimetres or degrees in each unit that `SN?` names.
_LINEAR = {2: 1.0, 3: 1e-3, 4: 25.4, 5: 0.0254, 6: 2.54e-5}
_ROTARY = {7: 1.0, 8: 0.9, 9: 57.29577951, 10: 0.05729577951, 11: 5.729577951e-5}
_UNSAFE = {4: HARD_LIMIT, 5: HARD_LIMIT, 6: SOFT_LIMIT, 7: SOFT_LIMIT, 20: FAILED_HOMING}
_UNSAFE[3] = "A motor could not follow ({}). Check for a collision, then go on with --home."
_LONGEST_ERROR_QUEUE = 20
_UNASKED = re.compile(r"(\d{1,3}), *\d+, *[A-Z]")


class ESP(Controller):
    channels = "[1-3]"
    baud = 19200
    line_end = "\r"
    handshake = True

    _units: dict[str, float]
    _errors: list[int]
    _motors_on = False

    def _number(self, query: str) -> float:
        reply = self.ask(query)
        while unasked := _UNASKED.match(reply):  # an ESP300 may blurt out an error
            self._errors.append(int(unasked[1]))
            reply = self.read()
        if not re.fullmatch(r"[+-]?[0-9]{1,12}(\.[0-9]*)?([eE][+-]?[0-9]{1,2})?", reply):
            raise Fault(f"The controller sent {reply[:40]!r} where a number was due.")
        return float(reply)

    def notice(self, left: bytes) -> None:
        lines = left.decode("latin-1").split("\n")
        self._errors += [int(found[1]) for line in lines if (found := _UNASKED.match(line))]

    def _queued(self) -> list[int]:
        while len(self._errors) < _LONGEST_ERROR_QUEUE and (code := self._number("TE?")):
            self._errors.append(int(code))
        errors, self._errors = self._errors, []
        return errors

    def identify(self) -> str:
        self._errors, self._units, self._motors_on = [], {}, False
        self.write("")
        self.notice(self.adapter.drain())
        identity = str(self.ask("VE?"))
        if not re.fullmatch(r"[ -~]*ESP30[01][ -~]*", identity) or identity != self.ask("VE?"):
            raise Fault(
                f"The controller at {self.address} answered {identity[:60]!r}, as no ESP does."
            )
        self.brake()
        for channel, axis in self.axes.items():
            code, known = int(self._number(f"{channel}SN?")), _ROTARY if axis.rotary else _LINEAR
            if code != self._number(f"{channel}SN?"):
                raise Fault("The controller gave two different units.")
            if code not in known:
                raise BenchError(
                    f"Axis {channel} of the ESP has the unit number {code}. Set it to "
                    f"{'degrees (SN7)' if axis.rotary else 'millimetres (SN2)'}."
                )
            self._units[channel] = known[code]
        self.at_limit = any(code > 100 and code % 100 in (3, 4, 5) for code in self._queued())
        return identity

    def prepare(self) -> None:
        self._queued()
        self.write(";".join(f"{channel}MO" for channel in self.axes))
        self._motors_on = True

    def go(self, targets: Mapping[str, float], speeds: Mapping[str, float]) -> None:
        # Fixed decimals: it may not take an exponent.
        self.write(
            ";".join(
                f"{c}VA{speeds[c] / self._units[c]:.5f};{c}PA{to / self._units[c]:.6f}"
                for c, to in targets.items()
            )
        )

    def seek_home(self, channel: str) -> None:
        """By the search mode that is stored in the controller."""
        self.write(f"{channel}OR")

    def is_moving(self) -> bool:
        # Not WS, which would hold back a stop too.
        done = [self._number(f"{channel}MD?") for channel in self.axes]
        errors = self._queued()
        for code in errors:
            if code > 100 and code % 100 in _UNSAFE:
                raise UnsafeError(_UNSAFE[code % 100].format(f"error {code}"))
        # Motors are off after a power cycle, and a carriage without drive can be moved unseen.
        if self._motors_on and not all(map(self._is_on, self.axes)):
            raise PositionLost("The controller's motors are off, as after a reboot.")
        if errors or not set(done) <= {0, 1}:
            raise Fault(f"The controller reports the errors {errors}, or its reply is garbled.")
        return not all(done)

    def _is_on(self, channel: str) -> bool:
        return any(self._number(f"{channel}MO?") for _ in range(2))  # one flipped bit makes 1 a 0

    def where(self, channel: str) -> float:
        return self._number(f"{channel}TP") * self._units[channel]

    def brake(self) -> None:
        self.write(";".join(f"{channel}ST" for channel in self.axes))

    def findings(self) -> list[Finding]:
        found = []
        for channel, axis in self.axes.items():
            unit = self._units[channel]
            if unit != 1:
                found.append(
                    Finding(
                        False, f"Axis {channel} counts in units of {unit:g}. They are converted."
                    )
                )
            if not self._number(f"{channel}MO?"):
                found.append(Finding(False, f"Motor {channel} is off. A run turns it on."))
            low, high = sorted((axis.zero + axis.sign * end) * axis.scale for end in axis.travel)
            left, right = (self._number(f"{channel}{side}?") * unit for side in ("SL", "SR"))
            if not left <= low < high <= right:
                text = f"The travel and zero of axis {channel} lead from {low:g} to {high:g}"
                found.append(
                    Finding(True, f"{text}, past its soft limits of {left:g} to {right:g}.")
                )
        return found
