"""What differs between Grbl 1.1h, grblHAL and FluidNC."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from sim.motion.grbl.codes import Alarm


@dataclass(frozen=True)
class FirmwareBuild:
    banner: str
    info: tuple[str, ...]
    """The reply to `$I`."""
    planner_blocks: int
    receive_buffer: int
    longest_line: int
    is_hal: bool = False
    is_fluid: bool = False
    critical_alarms: Mapping[str, Alarm] = field(default_factory=dict)
    """By stop input. Grbl itself has one abort input for all of these."""
    unlisted: tuple[int, ...] = ()
    """Settings that `$$` leaves out."""

    @property
    def is_classic(self) -> bool:
        return not (self.is_hal or self.is_fluid)


GRBL = FirmwareBuild(
    banner="Grbl 1.1h ['$' for help]",
    info=("[VER:1.1h.20190830:]", "[OPT:V,15,128]"),
    planner_blocks=15,
    receive_buffer=128,
    longest_line=79,
)
GRBL_HAL = FirmwareBuild(
    banner="GrblHAL 1.1f ['$' or '$HELP' for help]",
    info=("[VER:1.1f.20260817:]", "[OPT:VNML+,100,1024,3,0]", "[AXS:3:XYZ]", "[FIRMWARE:grblHAL]"),
    planner_blocks=100,
    receive_buffer=1023,
    longest_line=256,
    is_hal=True,
    critical_alarms={"emergency_stop": Alarm.EMERGENCY_STOP, "motor_fault": Alarm.MOTOR_FAULT},
)
FLUID_NC = FirmwareBuild(
    banner="Grbl 4.0 [FluidNC v4.0.5 (simulated) '$' for help]",
    info=("[VER:4.0 FluidNC v4.0.5 (simulated) :]", "[OPT:PHS]", "[MSG:Machine: simulated]"),
    planner_blocks=15,
    receive_buffer=128,
    longest_line=255,
    is_fluid=True,
    critical_alarms={"emergency_stop": Alarm.HARD_STOP, "motor_fault": Alarm.HARD_STOP},
    unlisted=(0, 1, 2, 3, 4, 5, 6, 11, 12, 24, 25, 26, 27, 31),
)
