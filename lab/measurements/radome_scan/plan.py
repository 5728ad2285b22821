"""`procedure: radome-scan`: an antenna without its radome, and with it."""

import math
from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from analysis.arrays import Floats
from analysis.units import LIGHT_SPEED
from drivers.layout import Layout
from lab.errors import InputError
from lab.files.fields import Incidence, Length, Model, Size
from lab.files.layers import KnownLayers
from lab.measurements.antenna.shared_plan import AntennaPlan, AntennaScene
from lab.measurements.base.scene import sheets
from lab.measurements.planar.sections import Slot
from lab.measurements.radome_scan.job import WallKeys, comparison
from lab.reports.result import Result
from lab.runs.review import Review
from procedures.steps import Scene
from sim.fields.panel import CoveredAntenna
from sim.scenes.planar_range import PlanarRange


class Patch(Model):
    """A disc on which the first layer is thicker."""

    at: tuple[Length, Length]
    diameter: Size
    thicker: Length


class Panel(Model):
    layers: Annotated[KnownLayers, Field(min_length=1)]
    wedge: Incidence = 0.0
    """At which the first layer thickens towards +x."""
    patch: Patch | None = None

    def thicker(self, x: Floats, y: Floats) -> Floats:
        added = math.tan(self.wedge) * x + 0 * y
        if patch := self.patch:
            added += patch.thicker * (
                np.hypot(x - patch.at[0], y - patch.at[1]) < patch.diameter / 2
            )
        return added


class PanelScene(AntennaScene):
    radome: Panel | None = None


class Spec(AntennaPlan, WallKeys):
    bare: Slot = Slot(slot=1)
    covered: Slot = Slot(slot=2)
    simulate: PanelScene = PanelScene()

    @model_validator(mode="after")
    def _two_slots(self) -> Self:
        if self.bare == self.covered:
            raise ValueError("bare and covered need a slot each")
        return self

    @property
    def scenes(self) -> Sequence[Scene]:
        return [Scene("bare", self.bare.slot), Scene("covered", self.covered.slot)]

    @property
    def slot_names(self) -> dict[int, str]:
        return {self.bare.slot: "the bare antenna", self.covered.slot: "the radome"}

    def scene(self, layout: Layout) -> PlanarRange:
        if (panel := self.simulate.radome) is None:
            raise InputError("The simulator must know the wall: give simulate.radome.layers.")
        if self.distance - self.wall_distance < LIGHT_SPEED / self.sweep.stop:
            raise InputError("The simulator needs a wavelength between the wall and the probe.")
        covered = CoveredAntenna(
            self.antenna(),
            sheets(panel.layers),
            self.wall_distance,
            panel.thicker,
            (layout.slot(self.bare.slot), layout.slot(self.covered.slot)),
            (self.sweep.start, self.sweep.stop),
        )
        return self.planar_range(covered, "changer")

    def analyse(self, review: Review) -> Result:
        bare, covered = (self.samples(review, scene) for scene in self.scenes)
        result = comparison(self, bare, covered, review.noise)
        result.warnings[:0] = self.run_warnings(review, bare)
        result.notes.append("Drift during the swap cannot be seen, and counts as the wall's.")
        return result
