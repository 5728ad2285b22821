"""The simulated antenna behind a flat panel."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from drivers.layout import Layout
from lab.errors import InputError
from lab.files.fields import Incidence, Length, Model, Size
from lab.files.layers import KnownLayers
from lab.measurements.antenna.plan import AntennaPlan
from lab.measurements.antenna.scene import AntennaScene
from lab.measurements.base.scene import sheets
from lab.measurements.radome_scan.plan import RadomeScanPlan
from sim.fields.panel import CoveredAntenna
from sim.scenes.probe_range import ProbeRange
from sim.world.mechanics import Floats
from sim.world.world import LIGHT_SPEED


class Patch(Model):
    """A disc on which the first layer is thicker."""

    at: tuple[Length, Length]
    diameter: Size
    thicker: Length


class Panel(Model):
    layers: Annotated[KnownLayers, Field(min_length=1)]
    wedge: Incidence = 0.0
    """The angle at which the first layer thickens towards +x."""
    patch: Patch | None = None

    def thicker(self, x: Floats, y: Floats) -> Floats:
        """What the wedge and the patch add to the first layer at those points."""
        x, y = np.broadcast_arrays(x, y)
        added = math.tan(self.wedge) * x
        if self.patch:
            centre_x, centre_y = self.patch.at
            inside = np.hypot(x - centre_x, y - centre_y) < self.patch.diameter / 2
            added += np.where(inside, self.patch.thicker, 0)
        return added


class PanelScene(AntennaScene):
    radome: Panel | None = None

    def build(self, plan: AntennaPlan, layout: Layout) -> ProbeRange:
        assert isinstance(plan, RadomeScanPlan)
        panel = self.radome
        if panel is None:
            raise InputError("The simulator must know the wall: give simulate.radome.layers.")
        if plan.distance - plan.wall_distance < LIGHT_SPEED / plan.sweep.stop:
            raise InputError("The simulator needs a wavelength between the wall and the probe.")
        covered = CoveredAntenna(
            self.antenna_for(plan),
            sheets(panel.layers),
            plan.wall_distance,
            panel.thicker,
            (layout.slot(plan.slots["bare"]), layout.slot(plan.slots["covered"])),
            (plan.sweep.start, plan.sweep.stop),
        )
        return self.planar_range(plan, covered, "changer")
