"""What Grbl 1.1h and grblHAL store and print."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from sim.motion.grbl.gcode import GcodeError

STOCK_SETTINGS: dict[int, float] = {
    **{0: 10, 1: 25, 2: 0, 3: 0, 4: 0, 5: 0, 6: 0, 10: 1, 11: 0.01, 12: 0.002, 13: 0},
    **{20: 0, 21: 0, 22: 0, 23: 0, 24: 25, 25: 500, 26: 250, 27: 1, 30: 1000, 31: 0, 32: 0},
    **dict.fromkeys((100, 101, 102), 250),
    **dict.fromkeys((110, 111, 112), 500),
    **dict.fromkeys((120, 121, 122), 10),
    **dict.fromkeys((130, 131, 132), 200),
}
REPORT_MASK, INCHES, SOFT_LIMITS, HARD_LIMITS, HOMING = 10, 13, 20, 21, 22
HOMING_DIRECTION, HOMING_FEED, HOMING_SEEK, PULL_OFF, AUTO_REPORT = 23, 24, 25, 27, 481
HOMING_REQUIRED = 4  # a bit of $22 in grblHAL
STEPS, RATE, ACCELERATION, TRAVEL = 100, 110, 120, 130

HELP = "[HLP:$$ $# $G $I $N $x=val $Nx=line $J=line $SLP $C $X $H ~ ! ? ctrl-x]"
UNLOCK_HINT = "[MSG:'$H'|'$X' to unlock]"


@dataclass(frozen=True)
class Firmware:
    banner: str
    build: tuple[str, ...]
    blocks: int
    receive_buffer: int
    longest_line: int
    hal: bool = False
    fluid: bool = False
    critical_alarms: Mapping[str, int] = field(default_factory=dict)
    """By stop input. Grbl itself has one abort input for all of these."""
    unlisted: tuple[int, ...] = ()
    """Settings that `$$` leaves out."""

    @property
    def classic(self) -> bool:
        return not (self.hal or self.fluid)


GRBL = Firmware("Grbl 1.1h ['$' for help]", ("[VER:1.1h.20190830:]", "[OPT:V,15,128]"), 15, 128, 79)
GRBL_HAL = Firmware(
    "GrblHAL 1.1f ['$' or '$HELP' for help]",
    ("[VER:1.1f.20260817:]", "[OPT:VNML+,100,1024,3,0]", "[AXS:3:XYZ]", "[FIRMWARE:grblHAL]"),
    *(100, 1023, 256),
    hal=True,
    critical_alarms={"emergency_stop": 10, "motor_fault": 17},
)
FLUID_NC = Firmware(
    "Grbl 4.0 [FluidNC v4.0.5 (simulated) '$' for help]",
    ("[VER:4.0 FluidNC v4.0.5 (simulated) :]", "[OPT:PHS]", "[MSG:Machine: simulated]"),
    *(15, 128, 255),
    fluid=True,
    critical_alarms={"emergency_stop": 13, "motor_fault": 13},
    unlisted=(0, 1, 2, 3, 4, 5, 6, 11, 12, 24, 25, 26, 27, 31),
)
PINS = {"feed_hold": "H", "abort": "R", "door": "D", "emergency_stop": "E", "motor_fault": "F"}


class Settings(dict[int, float]):
    """The `$n` values."""

    def per_axis(self, base: int, scale: float = 1) -> list[float]:
        return [self[base + index] * scale for index in range(3)]

    def listing(self, unlisted: tuple[int, ...]) -> list[str]:
        fractional = (11, 12, HOMING_FEED, HOMING_SEEK, PULL_OFF)
        return [
            f"${n}={v:.{3 if n in fractional or STEPS <= n < AUTO_REPORT else 0}f}"
            for n, v in self.items()
            if n not in unlisted
        ]

    def homes_downwards(self, index: int) -> bool:
        return bool(int(self[HOMING_DIRECTION]) >> index & 1)

    def store(self, assignment: str) -> None:
        """Carry out `n=value`."""
        name, equals, text = assignment.partition("=")
        if not name.isdecimal():
            raise GcodeError(2)
        if not equals or int(name) not in self:
            raise GcodeError(3)
        if not text.lstrip("-").replace(".", "", 1).isdecimal():
            raise GcodeError(2)
        number, value = int(name), float(text)
        if value < 0 or (value == 0 and (number >= STEPS or number in (HOMING_FEED, HOMING_SEEK))):
            raise GcodeError(4)
        if number == SOFT_LIMITS and value and not self[HOMING]:
            raise GcodeError(10)
        self[number] = value

    def vector(self, values: Iterable[float]) -> str:
        unit, form = (25.4, "z.4f") if self[INCHES] else (1, "z.3f")
        return ",".join([format(value / unit, form) for value in values])

    def rate(self, millimetres_per_minute: float) -> str:
        if self[INCHES]:
            return f"{millimetres_per_minute / 25.4:.1f}"
        return f"{millimetres_per_minute:.0f}"


class Reporter:
    """Status reports. The work offset and the overrides come only in every so many."""

    def __init__(self, firmware: Firmware, settings: Settings) -> None:
        self._firmware = firmware
        self._settings = settings
        self.until_offset = 0
        self.until_overrides = 0

    def report(
        self,
        state: str,
        count: list[float],
        offset: list[float],
        queued: int,
        feed: float,
        pins: str,
        coolant: bool,
    ) -> str:
        settings, firmware = self._settings, self._firmware
        mask, busy = int(settings[REPORT_MASK]), state.startswith(("Run", "Hold", "Jog", "Home"))
        if mask & 1:
            fields = [state, f"MPos:{settings.vector(count)}"]
        else:
            work = (at - by for at, by in zip(count, offset, strict=True))
            fields = [state, f"WPos:{settings.vector(work)}"]
        if mask & 2:
            fields.append(f"Bf:{firmware.blocks - queued},{firmware.receive_buffer}")
        fields.append(f"FS:{settings.rate(feed)},0")
        if pins:
            fields.append(f"Pn:{pins}")
        if self.until_offset:
            self.until_offset -= 1
        else:
            self.until_offset = 29 if busy else 9
            self.until_overrides = self.until_overrides or 1
            fields.append(f"WCO:{settings.vector(offset)}")
        if self.until_overrides:
            self.until_overrides -= 1
        else:
            self.until_overrides = 19 if busy else 9
            fields.append("Ov:100,100,100")
            if coolant or firmware.hal:
                fields.append("A:F" if coolant else "A:")
            if firmware.hal:
                fields.append("TLR:0")
        return f"<{'|'.join(fields)}>"
