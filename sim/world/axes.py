"""The axes that a simulated bench has. Millimetres or degrees, and seconds."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from sim.world.mechanics import Carriage

Sort = Literal["linear", "rotary", "endless"]
"""An endless axis is a rotary one that may turn without end."""

_SWITCH_MARGIN = 10  # from each end of the travel to its limit switch
# The home switch of an endless axis is closed from 182° to 184°, which is -176° a turn earlier.
# The place is arbitrary, and so is the width, which only has to be less than a pull-off.
_HOME_SWITCH_EDGES = (-176, 182)


@dataclass(frozen=True)
class SimulatedAxis:
    controller: str
    index: int
    """Its place among the axes of that controller, counted from 0."""
    sort: Sort
    travel: tuple[int, int]
    """Not used if the axis is endless."""
    speed: int
    acceleration: int
    settle: float

    @property
    def rotary(self) -> bool:
        return self.sort != "linear"

    @property
    def endless(self) -> bool:
        return self.sort == "endless"

    @property
    def switches(self) -> tuple[float, float]:
        if self.endless:
            return _HOME_SWITCH_EDGES
        return self.travel[0] - _SWITCH_MARGIN, self.travel[1] + _SWITCH_MARGIN

    def carriage(self) -> Carriage:
        return Carriage(self.switches, rotary=self.rotary, endless=self.endless)


USUAL_AXES = {
    # controller, index, sort, travel, speed, acceleration, settling time
    "x": SimulatedAxis("scanner", 0, "linear", (-500, 500), 200, 500, 0.1),
    "y": SimulatedAxis("scanner", 1, "linear", (-500, 500), 200, 500, 0.1),
    "polarization": SimulatedAxis("scanner", 2, "rotary", (-100, 100), 180, 720, 0.1),
    "z": SimulatedAxis("slide", 0, "linear", (-100, 100), 50, 500, 0.1),
    "changer": SimulatedAxis("changer", 0, "linear", (-3500, 0), 500, 1000, 0.3),
    "turntable": SimulatedAxis("turntable", 0, "rotary", (-180, 180), 60, 120, 0.3),
}
"""Every simulated bench has these."""
USUAL_CONTROLLERS = ("scanner", "changer", "turntable", "slide")


def axes_with(sorts: Mapping[str, Sort]) -> dict[str, SimulatedAxis]:
    """The usual axes, and those that `sorts` adds or makes endless.

    An added axis has a controller of its own name, and is built like x or like the turntable.
    """
    axes = dict(USUAL_AXES)
    for name, sort in sorts.items():
        if name in USUAL_AXES:
            axes[name] = replace(USUAL_AXES[name], sort=sort)
        else:
            like = USUAL_AXES["x" if sort == "linear" else "turntable"]
            axes[name] = replace(like, controller=name, index=0, sort=sort)
    return axes


def controllers_with(sorts: Mapping[str, Sort]) -> list[str]:
    """The names of the controllers that drive `axes_with(sorts)`."""
    return [*USUAL_CONTROLLERS, *(name for name in sorts if name not in USUAL_AXES)]
