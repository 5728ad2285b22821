"""An antenna on a positioner and a probe on a scanner, with whatever other axes a grid names."""

from dataclasses import replace

from drivers.layout import Layout
from lab.files.fields import Size
from lab.measurements.grid.plan import NestedGridPlan
from lab.measurements.scan.keys import ProbeSpec
from lab.measurements.turntable.scene import TurntableScene
from sim.scenes.any_axes import Carried, Unbolted

_ANTENNA_SIZE_M = (0.12, 0.09)  # that of the example scan's antenna
_NEAR_M = 0.2  # beyond the travel of z
_FAR_M = 2.0  # that antenna's far field up to 13 GHz
_OF_THE_RANGE = ("x", "y", "z", "polarization", "turntable", "roll", "changer")


class NestedGridScene(TurntableScene):
    distance: Size | None = None
    """Left out, the probe is near the antenna, or far from it if the plan turns that."""

    def build(self, plan: NestedGridPlan, layout: Layout) -> Unbolted:
        own = [name for name in layout.axes if name not in _OF_THE_RANGE]
        tilts = [name for name in own if layout.axes[name].rotary]
        is_turned = plan.vary.keys() & {"turntable", "roll", *tilts}
        scene = self.turntable_range(
            tuple(name for name in layout.axes if name != "changer"),
            self.distance or (_FAR_M if is_turned else _NEAR_M),
            ProbeSpec(),
            plan.sweep,
            _ANTENNA_SIZE_M,
            "x",
        )
        lighting = Carried(scene.lighting, [name for name in own if name not in tilts], tilts)
        # Homing leaves an axis at its switch, and a plan that does not name it means its zero.
        named = (plan.vary.keys() | plan.pose.keys()) & layout.axes.keys()
        homed = {layout.axes[name].controller for name in named}
        idle = [n for n, axis in layout.axes.items() if axis.controller in homed and n not in named]
        return Unbolted(replace(scene, lighting=lighting), idle)
