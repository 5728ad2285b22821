"""A conversation with Grbl, in which every line that arrives is looked at for a stop.

A judged line raises if it tells of a stop or a restart. Lines are read unjudged only while we
connect, brake or reset, when a stop is expected or its cause is being looked for.
"""

import time
from collections.abc import Iterator
from contextlib import suppress

from drivers.errors import BenchError, Fault, LinkFault, PositionLost
from drivers.links.serial import SerialLink
from drivers.motion import stops
from drivers.motion.grbl import alarms, replies
from drivers.motion.grbl.replies import Firmware, Status
from drivers.motion.grbl.settings import SettingNumber, Settings
from drivers.protocols import Checkpoint, Clock

# Real-time commands are single bytes. They act at once, and get no `ok`.
_RESET = b"\x18"
_HOLD = b"!"
_REPORT = b"?"
_TOGGLE_AUTO_REPORTS = b"\x8c"  # grblHAL only

_SLICE_S = 0.02  # between looks at the checkpoint
_SLICES_BETWEEN_REPORTS = 10  # Grbl asks for no more than five status requests a second
_REPORTS_BETWEEN_OFFSETS = 31  # Grbl sends the work offset in at least every 30th report
# These three are judgements.
_QUIET_S = 0.05  # of silence, after which no more is on its way
_TRIES_FOR_A_REPORT = 3
_UNKNOWN_BRAKING_S = 10.0  # until the settings have been read


class GrblLink:
    def __init__(self, adapter: SerialLink, clock: Clock) -> None:
        self._adapter = adapter
        self._clock = clock
        self._timeout = adapter.timeout
        self.settings = Settings({}, [])
        self.at_limit = False
        self.at_zero = True
        """Whether every count should be zero, so that a reboot would not show in them."""
        self._work_offset: tuple[float, ...] | None = None
        # Breaking off a homing cycle leaves the same alarm as a pressed button.
        self._alarm_is_ours = False

    def greet(self, clear_stops: bool) -> None:
        """Get in step on a new connection, and read the settings."""
        self.at_limit = False
        self._work_offset = None
        # Opening may have rebooted Grbl; a dead process may have left it moving; after a limit it
        # is mute. One reset, once it is at rest, brings all three to the same state.
        if report := self._unjudged_report():
            stop = alarms.stop_at_input(report) if clear_stops else alarms.stop_in_report(report)
            if stop:
                raise stop
            if report.moving and report.state != "Home":  # homing ignores a hold
                self.brake()
        self._reset()
        self.settings = Settings(replies.parse_settings(self.listing("$$")), self.listing("$I"))
        if not self.settings.is_complete:
            raise Fault(
                f"The controller at {self._adapter.port} did not describe itself in full: $I or "
                "$$ lacks what Grbl 1.1, grblHAL and FluidNC list."
            )
        self._end_auto_reports()
        state, counts = self.status()
        if state == "Alarm" and not (clear_stops or self._is_harmless_alarm(counts)):
            raise self.cause_of_lock(counts)

    def command(self, command: str, then: str = "") -> list[str]:
        """Send one line; return the data that come before its `ok`."""
        self._adapter.write(command + then)
        lines = []
        deadline = time.monotonic() + self._timeout
        while (line := self._required_line(deadline)) != "ok":
            if line.startswith("error:"):
                raise alarms.error_of_refusal(line, command)
            if not (replies.is_unasked(line) or line.startswith("$")):
                raise replies.garbled(line)
            lines.append(line)
        return lines

    def listing(self, command: str) -> list[str]:
        """Return a command's data. They are read twice: a damaged number looks like any other."""
        lines = self._data_lines(command)
        if lines != self._data_lines(command):
            raise Fault(f"The controller gave two different replies to {command}.")
        return lines

    def _data_lines(self, command: str) -> list[str]:
        return [line for line in self.command(command) if not line.startswith(("<", ">", "[MSG:"))]

    def await_ok(self, command: str, seconds: float, checkpoint: Checkpoint) -> list[str]:
        """Wait for the end of a command that was sent; return the messages on the way.

        A feed hold stops Grbl without a word, so it is asked for its state meanwhile.
        """
        deadline = time.monotonic() + seconds
        messages = []
        report_is_due = False
        silent_slices = 0
        while (line := self._judged_line(_SLICE_S)) != "ok":
            if line is None:
                silent_slices += 1
            elif line.startswith("<"):
                report_is_due = False
                silent_slices = 0
            elif line.startswith("error:"):
                raise alarms.error_of_refusal(line, command)
            elif replies.is_unasked(line):
                messages.append(line)
            else:
                raise replies.garbled(line)
            checkpoint()
            if time.monotonic() > deadline:
                raise Fault(f"The controller did not confirm the end of {command!r} in time.")
            if silent_slices >= _SLICES_BETWEEN_REPORTS and not report_is_due:
                self._adapter.write_bytes(_REPORT)
                report_is_due = True
        if report_is_due:  # that report is still on its way, and must not pass for a later one
            self._judged_line(self._timeout)
        return messages

    def status(self) -> tuple[str, dict[str, float]]:
        """Return the state, and the machine position in millimetres or degrees."""
        self.skip_unasked()
        for _ in range(_REPORTS_BETWEEN_OFFSETS):
            self._adapter.write_bytes(_REPORT)
            deadline = time.monotonic() + self._timeout
            line = self._required_line(deadline)
            while line.startswith(("[", ">")):  # a message, or the echo of a startup line
                line = self._required_line(deadline)
            report = replies.parse_status(line)
            counts = self._counts(report)
            if counts is not None:
                return report.state, counts
        raise BenchError("The controller reports work positions without their offset. Set $10=1.")

    def skip_unasked(self) -> None:
        """Read whatever is waiting: it is older than the next request, and may tell of a stop."""
        deadline = time.monotonic() + self._timeout
        while (line := self._judged_line(0)) and time.monotonic() < deadline:
            if not replies.is_unasked(line):
                raise replies.garbled(line)

    def cause_of_lock(self, counts: dict[str, float]) -> BenchError:
        """Return why Grbl is in its alarm state, when no alarm was heard."""
        if self._is_harmless_alarm(counts):
            return PositionLost("The controller is locked, as after a reboot.")
        if self.at_limit:
            return stops.hard_limit("it is locked, with a switch closed")
        return stops.stopped("an earlier alarm, which still locks it")

    def _is_harmless_alarm(self, counts: dict[str, float]) -> bool:
        return self._alarm_is_ours or not any(counts.values())

    def has_ended(self, command: str) -> bool:
        """Whether a command that was sent has had its `ok`. Raises if a report shows a stop."""
        self._adapter.write_bytes(_REPORT)
        deadline = time.monotonic() + self._timeout
        is_confirmed = False
        while not (line := self._required_line(deadline)).startswith("<"):
            if line == "ok":
                is_confirmed = True
            elif line.startswith("error:"):
                raise alarms.error_of_refusal(line, command)
            elif not replies.is_unasked(line):
                raise replies.garbled(line)
        return is_confirmed

    def note_unlocked(self) -> None:
        self._alarm_is_ours = False
        self.at_limit = False

    def halt(self) -> None:
        """Hold, wait for rest, and reset to drop the queue: a reset in motion would lose steps."""
        # The report is made before the hold acts, so it shows whether someone else stopped it.
        self._adapter.write_bytes(_REPORT + _HOLD)
        before = None
        deadline = time.monotonic() + self._timeout
        while time.monotonic() < deadline:
            if line := self._judged_line(_QUIET_S):
                before = replies.read_last_status(line) or before
            elif before:
                break
        if before is None:  # then the next connection takes any hold for someone else's
            raise LinkFault(f"The controller at {self._adapter.port} does not answer.")
        if before.state == "Alarm":
            _, counts = self.status()
            raise self.cause_of_lock(counts)
        if stop := alarms.stop_at_input(self.brake()):
            raise stop
        self._reset()
        self._end_auto_reports()

    def freeze(self) -> None:
        """Bring the axes to rest. Grbl is mute only after a limit, which has stopped them."""
        report = self._unjudged_report(silence_s=_SLICES_BETWEEN_REPORTS * _SLICE_S)
        if report and report.state == "Home":
            self._adapter.write_bytes(_RESET)  # which leaves it locked by an alarm
        elif report and report.moving:
            self.brake()

    def brake(self) -> Status:
        """Hold until the axes are at rest, and return the report that says so."""
        braking_s = self.settings.braking_seconds or _UNKNOWN_BRAKING_S
        deadline = self._clock.now() + braking_s + self._timeout
        while self._clock.now() < deadline:
            self._adapter.write_bytes(_HOLD)
            if (report := self._unjudged_report()) is None:
                raise LinkFault(f"The controller at {self._adapter.port} does not answer.")
            if not report.moving:
                return report
            self._clock.sleep(_QUIET_S)
        self._adapter.write_bytes(_RESET)
        raise stops.not_stopping(", and was sent a reset")

    def break_off_homing(self) -> None:
        """End a homing cycle by a reset, since homing ignores a feed hold."""
        self._alarm_is_ours = True
        self._reset()

    def close(self) -> None:
        if self.settings.values.get(SettingNumber.AUTO_REPORT) and self._adapter.connection:
            self._adapter.write_bytes(_TOGGLE_AUTO_REPORTS)  # as it was found

    def _end_auto_reports(self) -> None:
        """While grblHAL reports unasked it ignores `?`. Each reset turns that on again."""
        if self.settings.values.get(SettingNumber.AUTO_REPORT):
            self._adapter.write_bytes(_TOGGLE_AUTO_REPORTS)
            self.command("")
        elif self.settings.firmware is Firmware.FLUID:
            with suppress(Fault):  # early versions have neither the reports nor the command
                self.command("$RI=0")

    def _reset(self) -> None:
        self._adapter.write_bytes(_RESET)
        if not any(map(replies.is_banner, self._unjudged_lines(self._timeout))):
            raise LinkFault(
                f"No Grbl answers at {self._adapter.port}. "
                "Check the port, the baud rate and the power."
            )
        # This collects the messages after the banner. An alarm among them shows in the state.
        self._adapter.write("")
        for line in self._unjudged_lines(self._timeout):
            if line == "ok":
                return
            if stop := alarms.stop_in_message(line):
                raise stop
        raise self._adapter.silence()

    def _unjudged_lines(self, seconds: float) -> Iterator[str]:
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            line = self._adapter.next_line(left)
            if line is None:
                return
            if replies.is_before_version_1(line):
                raise BenchError(
                    f"The controller at {self._adapter.port} runs a Grbl older than 1.1: it sent "
                    f"{line[:40]!r}. Flash Grbl 1.1, which runs on the same board."
                )
            self.at_limit |= line == "[MSG:Check Limits]"
            yield line

    def _unjudged_report(self, silence_s: float | None = None) -> Status | None:
        """Return a report, whatever else is on the line, or None if Grbl is silent."""
        for _ in range(_TRIES_FOR_A_REPORT):
            self._adapter.write_bytes(_REPORT)
            for line in self._unjudged_lines(silence_s or self._timeout):
                if report := replies.read_status(line):
                    return report
                if line.startswith("<") or replies.is_banner(line):  # a boot drops the request
                    break
            else:
                return None
        raise Fault(f"The reports of the controller at {self._adapter.port} are garbled.")

    def _counts(self, report: Status) -> dict[str, float] | None:
        """Return the machine position, or None for a work position whose offset is not known."""
        self._work_offset = report.work_offset or self._work_offset
        offset = (0.0,) * len(report.position) if report.is_machine_position else self._work_offset
        if offset is None:
            return None
        channels = self.settings.channels
        unit = self.settings.report_unit
        if not len(report.position) == len(offset) == len(channels):
            raise Fault(f"The controller reports {len(report.position)} axes, and has {channels}.")
        values = zip(channels, report.position, offset, strict=True)
        return {channel: (at + shift) * unit for channel, at, shift in values}

    def _required_line(self, deadline: float) -> str:
        remaining = deadline - time.monotonic()
        line = self._judged_line(remaining) if remaining > 0 else None
        if line is None:
            raise self._adapter.silence()
        return line

    def _judged_line(self, seconds: float) -> str | None:
        """Return the next line, or None after silence. Raise if it tells of a stop or a restart."""
        line = self._adapter.next_line(seconds)
        if line is None or line == "ok":
            return line
        stop: BenchError | None
        if line.startswith("ALARM:"):
            stop = alarms.stop_in_alarm(line, self.settings.firmware)
            line = f"[{line}]"  # a harmless alarm goes on as a message
        elif replies.is_banner(line):
            stop = self._cause_of_restart()
        elif report := replies.read_last_status(line):
            stop = alarms.stop_in_report(report)
        else:
            stop = alarms.stop_in_message(line)
        if stop:
            raise stop
        return line

    def _cause_of_restart(self) -> BenchError:
        """A reboot and the abort button give the same banner."""
        button = "a reset, as from its abort or emergency stop button"
        self._work_offset = None
        try:
            for _ in range(_REPORTS_BETWEEN_OFFSETS):
                if (report := self._unjudged_report()) is None:
                    break
                if stop := alarms.stop_at_input(report):
                    return stop
                if not self.settings.is_complete:
                    return stops.rebooted()  # it was still booting when we greeted it
                if (counts := self._counts(report)) is not None:
                    was_at_zero = self.at_zero and report.state != "Alarm"
                    return stops.reboot_or(button, counts, was_at_zero)
        except LinkFault as unplugged:
            return unplugged
        except Fault:
            pass
        return stops.stopped(button)
