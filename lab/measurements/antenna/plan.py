"""`procedure: planar-scan`."""

from collections.abc import Sequence

from drivers.layout import Layout
from lab.files.fields import Size
from lab.measurements.antenna.job import pattern_result
from lab.measurements.antenna.keys import PatternKeys
from lab.measurements.antenna.shared_plan import AntennaPlan
from lab.reports.result import Result
from lab.runs.review import Review
from procedures.steps import Scene
from sim.scenes.planar_range import PlanarRange


class Spec(AntennaPlan, PatternKeys):
    second_plane: Size | None = None
    """How much further from the antenna the z axis takes the probe."""

    @property
    def scenes(self) -> Sequence[Scene]:
        if not self.second_plane:
            return [Scene()]
        z = self.pose.get("z", 0.0)
        return [Scene("near", pose={"z": z}), Scene("far", pose={"z": z + self.second_plane})]

    def scene(self, layout: Layout) -> PlanarRange:
        return self.planar_range(self.antenna())

    def analyse(self, review: Review) -> Result:
        near, *others = self.scenes
        samples, second = self.samples(review, near), None
        if self.second_plane and not review.run.partial:
            second = (self.samples(review, others[0]), self.distance + self.second_plane)
        drift = review.drift.residue if review.drift else None
        result = pattern_result(self, samples, second, review.noise, drift)
        result.warnings[:0] = self.run_warnings(review, samples)
        return result
