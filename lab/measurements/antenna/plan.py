"""`procedure: planar-scan`."""

from collections.abc import Sequence
from dataclasses import replace

from analysis.io.samples import Samples
from lab.files.fields import Size
from lab.measurements.antenna.keys import BeamKeys, PatternKeys
from lab.measurements.antenna.plots import near_field_plots
from lab.measurements.pattern.results import antenna_result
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
        self.co_polar(self.polarizations)  # refuses a co-polarisation that is not scanned
        advice = super().advise()
        self.try_survey(*self.grid, self.sweep.stop)
        return advice


class PlanarScanPlan(AntennaPlan, PatternKeys):
    states_drift = True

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

    def advise(self) -> Result:
        advice = super().advise()
        frequencies = self.sweep.frequencies
        samples = Samples.made_up(self.grid, frequencies, self.polarizations, self.distance)
        advice.findings += self.pattern_of(samples).findings
        return advice

    def analyse(self, review: Review) -> Result:
        samples = self.taken(review, self.scenes[0])
        second_plane = None
        if self.second_plane and not review.run.partial:
            distance = self.distance + self.second_plane
            second_plane = replace(self.samples(review, self.scenes[1]), distance=distance)
        found = self.pattern_of(samples, second_plane)
        result = antenna_result(found, near_field_plots, self.export)
        result.findings[:0] = self.run_findings(review, samples)
        return result
