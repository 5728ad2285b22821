"""`procedure: radome-scan`: an antenna without its radome, and with it."""

from collections.abc import Sequence
from typing import Self

from pydantic import model_validator

from drivers.slots import SlotNumber, numbered
from lab.measurements.antenna.plan import AntennaPlan
from lab.measurements.planar.sections import Slot
from lab.measurements.radome_scan.keys import WallKeys
from lab.measurements.radome_scan.results import radome_result
from lab.reports.result import Result
from lab.runs.review import Review
from procedures.steps import ScanScene


class RadomeScanPlan(AntennaPlan, WallKeys):
    bare: Slot = Slot(slot=1)
    covered: Slot = Slot(slot=2)

    @model_validator(mode="after")
    def _two_slots(self) -> Self:
        if len(set(self.slots.values())) < len(self.slots):
            raise ValueError("bare and covered need a slot each")
        return self

    @property
    def slots(self) -> dict[str, SlotNumber]:
        return numbered({"bare": self.bare.slot, "covered": self.covered.slot})

    @property
    def scenes(self) -> Sequence[ScanScene]:
        return [ScanScene(name, slot) for name, slot in self.slots.items()]

    @property
    def slot_names(self) -> dict[SlotNumber, str]:
        return {self.slots["bare"]: "the bare antenna", self.slots["covered"]: "the radome"}

    def analyse(self, review: Review) -> Result:
        bare, covered = (self.taken(review, scene) for scene in self.scenes)
        has_returned = review.run.entries[-1].step.scene == self.scenes[0].name
        result = radome_result(self, bare, covered, has_returned)
        result.findings[:0] = self.run_findings(review, bare)
        return result
