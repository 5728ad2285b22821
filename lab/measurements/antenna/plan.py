"""`procedure: planar-scan`."""

from collections.abc import Sequence

from analysis.io.samples import Samples
from lab.files.fields import Size
from lab.measurements.antenna.keys import BeamKeys, PatternKeys
from lab.measurements.antenna.scanned import ScannedPlane
from lab.measurements.pattern.results import AntennaScans, antenna_result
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
        samples = Samples.made_up(self.grid, self.sweep.frequencies, self.polarizations)
        scan = ScannedPlane(self, samples)
        advice.findings += AntennaScans(scan).try_out()
        scan.refuse_too_many_planes()
        return advice

    def analyse(self, review: Review) -> Result:
        samples = self.samples(review, self.scenes[0])
        second_plane = None
        if self.second_plane and not review.run.partial:
            second_plane = self.samples(review, self.scenes[1]), self.distance + self.second_plane
        scans = AntennaScans(
            ScannedPlane(self, samples, second_plane),
            noise=review.noise,
            drift=review.drift_errors(self.scanned_parameter),
        )
        result = antenna_result(scans)
        result.findings[:0] = self.run_findings(review, samples)
        return result
