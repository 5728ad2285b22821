"""`procedure: bistatic-scan`: the empty room, a metal sphere and the target, in turn."""

import math
from collections.abc import Sequence
from typing import Self

from pydantic import field_validator, model_validator

from analysis.band import shown_frequencies
from analysis.errors import DataError
from analysis.io.samples import Samples
from analysis.scattering.field import BistaticRange, ScatteredField
from analysis.scattering.sphere_fit import calibrate
from drivers.slots import SlotNumber, numbered
from lab.files.fields import Angles, Size
from lab.measurements.planar.plan import ScanPlan
from lab.measurements.planar.sections import Slot
from lab.measurements.rcs.keys import ScatterKeys
from lab.measurements.rcs.results import rcs_result
from lab.reports.result import Result
from lab.runs.review import Review
from procedures.steps import MOST_SWEEPS, ScanScene

_FEWEST_POINTS = 3  # a window leaves nothing of the outer two


class SphereSlot(Slot):
    diameter: Size


class BistaticScanPlan(ScanPlan, ScatterKeys):
    states_drift = True

    background: Slot = Slot(slot=1)
    sphere: SphereSlot
    target: Slot = Slot()
    angles: Angles | None = None

    @field_validator("angles")
    @classmethod
    def _not_too_many(cls, angles: tuple[float, ...] | None) -> tuple[float, ...] | None:
        """Known before the scenes are listed: each angle has two scans, however small."""
        if len(angles or ()) * 2 * _FEWEST_POINTS**2 > MOST_SWEEPS:
            raise ValueError(f"so many make more than the limit of {MOST_SWEEPS} sweeps")
        return angles

    @model_validator(mode="after")
    def _three_slots(self) -> Self:
        if len(set(self.slots.values())) < len(self.slots):
            raise ValueError("background, sphere and target need a slot each")
        if self.angles and len(set(self.angles)) < len(self.angles):
            raise ValueError("angles gives one twice")
        return self

    @property
    def size(self) -> float:
        return max(self.target_size, self.sphere.diameter)

    @property
    def flat(self) -> float:
        return 1 - self.window

    @property
    def scenes(self) -> Sequence[ScanScene]:
        """The room is scanned at each angle too, since the mount turns with the table."""
        return [*self._room_scenes, self._sphere_scene, *self._target_scenes]

    @property
    def _room_scenes(self) -> list[ScanScene]:
        return self._at_each_angle("background")

    @property
    def backgrounds(self) -> list[str]:
        return [scene.name for scene in self._room_scenes]

    @property
    def _sphere_scene(self) -> ScanScene:
        """The sphere is scanned at the first angle only."""
        return self._at_each_angle("sphere")[0]

    @property
    def _target_scenes(self) -> list[ScanScene]:
        return self._at_each_angle("target")

    def _at_each_angle(self, name: str) -> list[ScanScene]:
        slot = self.slots[name]
        if not self.angles:
            return [ScanScene(name, slot)]
        return [
            ScanScene(f"{name}@{math.degrees(angle):.9g}", slot, {"turntable": angle})
            for angle in self.angles
        ]

    @property
    def slots(self) -> dict[str, SlotNumber]:
        given = {"background": self.background, "sphere": self.sphere, "target": self.target}
        return numbered({name: keys.slot for name, keys in given.items()})

    @property
    def slot_names(self) -> dict[SlotNumber, str]:
        return {
            self.slots["background"]: "nothing",
            self.slots["sphere"]: "the sphere",
            self.slots["target"]: "the target",
        }

    def advise(self) -> Result:
        advice = super().advise()
        self.try_survey(*self.grid, self.sweep.stop)
        self._try_sphere()
        return advice

    def _try_sphere(self) -> None:
        """Raises if the sphere could not scale a scan, whatever that holds."""
        if min(map(len, self.grid)) < _FEWEST_POINTS:
            raise DataError(f"A bistatic scan needs {_FEWEST_POINTS} or more points along x and y.")
        frequencies = self.sweep.frequencies
        samples = Samples.made_up(self.grid, frequencies, self.polarizations, self.distance)
        # The fit of sources is slow, and settles nothing here.
        setup = BistaticRange(
            self.probe.model, self.illumination.wave, self.window, fit_sources=False
        )
        for frequency in shown_frequencies(frequencies):
            scan = self.scanner.scan(samples, frequency)
            calibrate(ScatteredField.alone(setup, scan, self.sphere.diameter))

    def analyse(self, review: Review) -> Result:
        rooms = [self.taken(review, scene) for scene in self._room_scenes]
        sphere = self.taken(review, self._sphere_scene)
        targets: dict[float, Samples] = {}
        for angle, scene in zip(self.angles or [0.0], self._target_scenes, strict=True):
            # A partial run gives the angles that it has begun, and needs the first.
            entries, _ = self.grid_of(review.run).placed(review.run.entries, scene.name)
            if entries or not targets:
                targets[angle] = self.taken(review, scene)
        first, diameter = next(iter(targets.values())), self.sphere.diameter
        if self.angles:
            by_angle = dict(zip(self.angles, rooms, strict=True))
            result = rcs_result(self.cross_section_of(targets, by_angle, sphere, diameter))
        else:
            result = rcs_result(self.cross_section_of(first, rooms[0], sphere, diameter))
        result.findings[:0] = self.run_findings(review, first)
        return result
