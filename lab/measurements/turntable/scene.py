"""The simulated range with a turntable: an antenna on its positioner, a probe, and a room."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from lab.errors import InputError
from lab.files.fields import Level, Model, Place
from lab.measurements.base.plan import SweepSpec
from lab.measurements.base.scene import Scene
from lab.measurements.pattern.scene import SimulatedAntenna
from lab.measurements.scan.keys import ProbeSpec
from lab.measurements.scan.scene import simulated_probe
from sim.fields.positioner import Echo, TurnedAntenna
from sim.scenes.probe_range import ProbeRange

_ECHO_PLACE = (1.5, 0.4, -0.5)  # in distances to the probe: beside the antenna, and a little behind
_SIDES = (0.8, 0.6)  # of a rectangle, against its diagonal


class MountedAntenna(SimulatedAntenna):
    front_to_back: Annotated[Level, Field(ge=0)] | None = 20.0
    offset: Place = (0.0, 0.0, 0.0)
    """From where the positioner's axes cross to the antenna's centre."""


class RoomEcho(Model):
    level: Level
    at: Place | None = None

    def built(self, distance: float) -> Echo:
        place = np.array(self.at or np.multiply(distance, _ECHO_PLACE))
        if not place[:2].any():
            raise InputError("simulate.echo.at lies in line with the antenna and the probe.")
        return Echo(place, 10 ** (-abs(self.level) / 20), distance)


class TurntableScene(Scene):
    antenna: MountedAntenna = MountedAntenna()
    probe: ProbeSpec | None = None
    """The true probe, if it is not the one that the plan names."""
    echo: RoomEcho | None = None

    def size_within(self, radius: float) -> tuple[float, float]:
        """The sides of an antenna that stays within `radius` of the positioner's centre."""
        diagonal = 2 * max(radius - math.hypot(*self.antenna.offset), 0)
        return _SIDES[0] * diagonal, _SIDES[1] * diagonal

    def turntable_range(
        self,
        axes: tuple[str, ...],
        distance: float,
        probe: ProbeSpec,
        sweep: SweepSpec,
        size: tuple[float, float],
        polarization: str,
        height: float = 0.0,
    ) -> ProbeRange:
        """`size` and `polarization` are the antenna's, unless its own keys give them. At `height`
        on the y axis, the probe faces the positioner's centre."""
        if not all(self.antenna.size or size):
            raise InputError("simulate.antenna.offset lies beyond antenna_radius: give its size.")
        antenna = TurnedAntenna(
            self.antenna.built(size, polarization, sweep),
            np.array(self.antenna.offset),
            self.echo.built(distance) if self.echo else None,
        )
        true_probe = simulated_probe(self.probe or probe, sweep)
        return ProbeRange(antenna, true_probe, distance, (0.0, height), axes=axes)
