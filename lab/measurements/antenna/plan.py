"""`procedure: planar-scan`."""

from collections.abc import Sequence

from lab.files.fields import Size
from lab.measurements.antenna.job import pattern_result
from lab.measurements.antenna.keys import BeamKeys, PatternKeys
from lab.measurements.planar.plan import ScanPlan
from lab.reports.result import Result
from lab.runs.review import Review
from procedures.steps import ScanScene


class AntennaPlan(ScanPlan, BeamKeys):
    """What the plans share that scan an antenna."""

    @property
    def size(self) -> float:
        return self.aperture

    def advise(self) -> Result:
        self.co_polar(self.polarizations)
        return super().advise()


class PlanarScanPlan(AntennaPlan, PatternKeys):
    second_plane: Size | None = None
    """How much further from the antenna the z axis takes the probe."""

    @property
    def scenes(self) -> Sequence[ScanScene]:
        if not self.second_plane:
            return [ScanScene()]
        z = self.pose.get("z", 0.0)
        return [
            ScanScene("near", pose={"z": z}),
            ScanScene("far", pose={"z": z + self.second_plane}),
        ]

    def analyse(self, review: Review) -> Result:
        near, *others = self.scenes
        samples, second = self.samples(review, near), None
        if self.second_plane and not review.run.partial:
            second = (self.samples(review, others[0]), self.distance + self.second_plane)
        drift = review.drift.residue if review.drift else None
        result = pattern_result(self, samples, second, review.noise, drift)
        result.old_warnings[:0] = self.run_warnings(review, samples)
        return result
