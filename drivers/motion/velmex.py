"""Velmex VXM. It counts steps, moves one motor at a time, and ends few replies with a line end.

Commands and figures are those of the user's manual, VXM-UM-E5:

    F, K, C, R   go on line without echo; kill, clear and run the stored program
    V            ask for the state: R ready, B busy, J local mode, b jogging
    SmMx, ImMx   set motor m's speed; move it by x steps
    ImM-0        move motor m downwards until a switch stops it
    IAmMx        move motor m to the count x. IAmM-0 makes the present place zero.
    O3           send O at a limit switch, and end the program there
    D            brake
"""

import re
from collections.abc import Mapping

from drivers.errors import Fault, LimitError
from drivers.motion import stops
from drivers.motion.endless import RESTART_COUNT, CountRange
from drivers.motion.polled import Controller
from drivers.protocols import Checkpoint, Connection, Diagnosis

_TOP_STEPS_PER_S = 6000
_HOMING_STEPS_PER_S = 600  # this and the next are from the manual's homing program
_PULL_OFF_STEPS = 200
_LOWEST_COUNT = -8_388_608  # the range of the absolute position registers, in steps
_HIGHEST_COUNT = 8_388_607
_STOP_INPUT = 0x80  # input 4 in the reply to ~, low when it is active
_BACK_OFF_DEG = 45.0  # the home switch of a Velmex rotary table is closed over 20° or 30°
# These four are judgements.
_BRAKING_POLL_S = 0.1
_HOMING_MARGIN_S = 10.0
_RAMP_MARGIN_S = 1.0  # for speeding up and slowing down in a search
_SWITCH_REPEATABILITY_DEG = 0.1

# How each kind of reply ends. A ^ (end of program) or an O (limit) may come before any of them.
_ONE_BYTE = re.compile(rb"[^^O]")
_LINE = re.compile(rb"\r")
_VERSION = re.compile(rb"\d\.\d\d")
_FIRST_WITH_NOTICE = 1.21
_STOP_NOTICE = re.compile(rb"[\x80-\xfe]S")  # a marker and S, from firmware 1.21 on

_READY, _BUSY, _LOCAL, _JOGGING = "R", "B", "J", "b"
_POSITION_QUERIES = {"1": "X", "2": "Y", "3": "Z", "4": "T"}
_UNKNOWN_PITCH = 1  # ours are even, so the first move always sets the pitch


class Velmex(Controller):
    channels = "[1-4]"
    line_end = ""
    path = "in turn"
    counts_steps = True
    sends_pulses = True

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._last_byte = b""
        """A stop's notice has two bytes, which may arrive apart."""
        self._firmware = 0.0
        self._forget_state()

    def _forget_state(self) -> None:
        self._hit_limit = False
        self._was_stopped = False
        self._seeking_switch = False
        self._pitches = dict.fromkeys(self.axes, _UNKNOWN_PITCH)
        """The steps between pulses that each motor is set to. Zero means no pulses."""
        self._next_pitches: dict[str, int] = {}

    def _reply(self, command: str, end: re.Pattern[bytes]) -> str:
        """Send a query. Return its reply without ^ and O, which may come at any time."""
        self.write(command)
        reply = self.adapter.take(end, self.timeout)
        if reply is None:
            raise self.adapter.silence()
        self.note_warnings(reply)
        return reply.translate(None, b"^O\r").decode("latin-1")

    def note_warnings(self, received: bytes) -> None:
        self._hit_limit |= b"O" in received
        heard = self._last_byte + received
        self._was_stopped |= _STOP_NOTICE.search(heard) is not None
        self._last_byte = heard[-1:]

    def identify(self) -> str:
        self.write("KFC")
        self._forget_state()
        self.note_warnings(self.adapter.drain())
        if self.may_clear_stops:
            self._hit_limit = False
            self._was_stopped = False
        state = self._reply("V", _ONE_BYTE)
        if state != _READY:
            raise Fault(
                f"The controller at {self.address} answered {state!r}, as no ready VXM does."
            )
        version = self._reply("getD0\r", _VERSION)[-len("0.00") :]
        self._firmware = float(version)
        self.adapter.drain()
        self.check_stops()
        return f"Velmex VXM {version}"

    def check_inputs(self) -> None:
        for _ in range(2):  # one flipped bit would make the input look held
            inputs = ord(self._reply("~", _ONE_BYTE) or "\0")
            if inputs & _STOP_INPUT:
                return
        raise stops.held("stop input (input 4)")

    def top_speed(self, channel: str) -> float:
        return _TOP_STEPS_PER_S * self.step(channel)

    def count_range(self, channel: str) -> CountRange:
        """Room for homing is kept at both ends."""
        room = self.longest_search(channel)
        low = _LOWEST_COUNT * self.step(channel) + room
        high = _HIGHEST_COUNT * self.step(channel) - room
        return CountRange(channel, low, high, "the VXM's position registers", RESTART_COUNT, False)

    def _run(self, *program: str) -> None:
        # A program that is not cleared would run again.
        self.write(f"C,{','.join(program)},R")

    def go(self, targets: Mapping[str, float], speeds: Mapping[str, float]) -> None:
        wanted_pitches = self._next_pitches
        self._next_pitches = {}
        program = ["O3"]
        for motor, target in targets.items():
            pitch = wanted_pitches.get(motor, 0)
            if pitch != self._pitches[motor]:
                self.write(f"setP{motor}M{pitch}\r")
                self._pitches[motor] = pitch
            rate = max(round(speeds[motor] / self.step(motor)), 1)
            # Whole numbers only: IA1M-0 would redefine the zero.
            program += [f"S{motor}M{rate}", f"IA{motor}M{round(target / self.step(motor))}"]
        self._run(*program)

    def arm_pulses(self, channel: str, pitch: float) -> float:
        """The first pulse comes after half a pitch, so the pitch is an even number of steps."""
        steps = 2 * round(pitch / self.step(channel) / 2)
        self._next_pitches = {channel: steps}
        return steps * self.step(channel)

    def home_channel(self, channel: str, checkpoint: Checkpoint) -> None:
        if self.axes[channel].endless:
            self._home_on_home_switch(channel, checkpoint)
        else:
            self._home_on_limit_switch(channel, checkpoint)

    def _home_on_limit_switch(self, channel: str, checkpoint: Checkpoint) -> None:
        """Drive to the negative limit, back off a little, and make that place zero.

        The VXM's own search has no end, and motors 3 and 4 cannot be watched on the way. So the
        search is a move of a set length, which the switch must cut short.
        """
        step = self.step(channel)
        steps = max(round(self.longest_search(channel) / step), 1)
        search = ["O3", f"S{channel}M{_HOMING_STEPS_PER_S}", f"I{channel}M-{steps}"]
        start = self.where(channel)
        self._seeking_switch = True
        try:
            self._run_homing_program(search, steps, checkpoint)
            found_switch = self._hit_limit
        finally:
            self._hit_limit = False
            self._seeking_switch = False
        if not found_switch:
            if round((start - self.where(channel)) / step) < steps:
                raise stops.stopped(f"its panel, while motor {channel} was homing")
            raise self.no_switch(channel)
        self._pull_off_and_zero(channel, checkpoint)

    def _home_on_home_switch(self, channel: str, checkpoint: Checkpoint) -> None:
        """Home a rotary table whose limit input is set up for a home switch (`setLmM-2`).

        The table may start on its switch, so the manual has it search, back off and search again.
        A search that something else has cut short looks the same, so a third must confirm the
        second.
        """
        if self._firmware < _FIRST_WITH_NOTICE:  # it would back off and search on after a stop
            raise LimitError(
                f"A VXM with firmware {self._firmware:.2f} gives no notice of its stop button, so "
                f"the endless motor {channel} cannot be homed safely. Give its axis `homes: false` "
                "in the bench file, and use --position."
            )
        tolerance = max(_SWITCH_REPEATABILITY_DEG, self.step(channel))
        if not self._finds_switch(channel, self.longest_search(channel), checkpoint):
            raise self.no_switch(channel)
        edges = []
        for _ in range(2):
            self._back_off(channel, checkpoint)
            if not self._finds_switch(channel, _BACK_OFF_DEG, checkpoint):
                raise stops.failed_homing(f"motor {channel} did not find its switch again")
            edges.append(self.read_counts({})[channel])
        if abs(edges[1] - edges[0]) > tolerance:
            raise stops.failed_homing(f"two searches of motor {channel} ended in different places")
        self._pull_off_and_zero(channel, checkpoint)

    def _back_off(self, channel: str, checkpoint: Checkpoint) -> None:
        step = self.step(channel)
        steps = max(round(_BACK_OFF_DEG / step), 1)  # an index of 0 would be a search
        start = self.read_counts({})[channel]
        self._run_homing_program([f"I{channel}M{steps}"], steps, checkpoint)
        if round((self.read_counts({})[channel] - start) / step) < steps:
            raise stops.stopped(f"its panel, while motor {channel} was homing")

    def _finds_switch(self, channel: str, farthest: float, checkpoint: Checkpoint) -> bool:
        """Search downwards. Return False, with the motor running, once it has gone so far.

        Only the VXM's own search stops at a home switch. That search has no end, and motors 3 and
        4 cannot be watched on the way, so its length is judged by the time.
        """
        seconds = farthest / self.step(channel) / _HOMING_STEPS_PER_S + _RAMP_MARGIN_S
        self._seeking_switch = True
        try:
            self._run("O3", f"S{channel}M{_HOMING_STEPS_PER_S}", f"I{channel}M-0")
            return self.await_rest(self.clock.now() + seconds, checkpoint)
        finally:
            self._hit_limit = False
            self._seeking_switch = False

    def _pull_off_and_zero(self, channel: str, checkpoint: Checkpoint) -> None:
        back_off_and_zero = [f"I{channel}M{_PULL_OFF_STEPS}", f"IA{channel}M-0"]
        self._run_homing_program(back_off_and_zero, _PULL_OFF_STEPS, checkpoint)
        # The count is read twice, since a serial line flips digits.
        if self.where(channel) != 0 and self.where(channel) != 0:
            raise stops.stopped(f"its panel, before motor {channel} was zeroed")

    def _run_homing_program(self, program: list[str], steps: int, checkpoint: Checkpoint) -> None:
        self._run(*program)
        deadline = self.clock.now() + 2 * steps / _HOMING_STEPS_PER_S + _HOMING_MARGIN_S
        if not self.await_rest(deadline, checkpoint):
            raise stops.failed_homing("the VXM did not end its program in time")

    def is_moving(self) -> bool:
        state = self._reply("V", _ONE_BYTE)
        if not state.isascii():  # it may be the first byte of a stop's notice
            self.note_warnings(self.adapter.drain())
        if self._was_stopped:
            raise stops.stopped("its stop button or stop input")
        if self._hit_limit and not self._seeking_switch:
            raise stops.hard_limit("the VXM sent O")
        if state in (_LOCAL, _JOGGING):  # one flipped bit turns B into either
            state = self._reply("V", _ONE_BYTE)
        if state == _JOGGING:
            raise stops.stopped("someone jogging it")
        if state == _LOCAL:
            self.write("F")  # a VXM wakes in local mode, and tells its position when on line
            raise self.reboot_or("someone who put it in local mode")
        if state not in (_READY, _BUSY):
            raise Fault(f"The controller sent {state!r}, which is garbled or out of turn.")
        return state == _BUSY

    def where(self, channel: str) -> float:
        reply = self._reply(_POSITION_QUERIES[channel], _LINE)
        if not re.fullmatch(r"[+-][0-9]{7}", reply):
            raise Fault(f"The controller sent {reply[:40]!r} where a position was due.")
        return int(reply) * self.step(channel)

    def passing(self, channel: str) -> float:
        if channel not in ("1", "2"):
            raise LimitError("A VXM tells the position in motion only for motors 1 and 2.")
        return self.where(channel)

    def brake(self) -> None:
        """D ends one command gently and the next then runs. K would end all, but lose steps."""
        deadline = self.braking_deadline()
        while self.clock.now() < deadline:
            self.write("D")
            if self._reply("V", _ONE_BYTE) != _BUSY:
                return
            self.clock.sleep(_BRAKING_POLL_S)
        self.write("K")
        raise stops.not_stopping(", and was sent K")

    def diagnose(self) -> list[Diagnosis]:
        text = "A VXM holds no motor at rest: a vertical axis needs a lead screw or a brake."
        found = [Diagnosis(False, text)]
        for motor, axis in self.axes.items():
            if axis.speed * axis.scale > self.top_speed(motor):
                text = f"The speed of motor {motor} is above {_TOP_STEPS_PER_S} steps a second."
                found.append(Diagnosis(True, f"{text} Lower it."))
            if axis.endless:
                found.append(self.count_range(motor).diagnosis())
            if axis.endless and axis.homes:
                text = (
                    f"Motor {motor} is endless, so its switch must be set up as a home switch, or "
                    f"it stops the motor on each turn. For a Velmex table, send setL{motor}M-2 "
                    "and then rsm. That setting is not checked here."
                )
                found.append(Diagnosis(False, text))
        return found
