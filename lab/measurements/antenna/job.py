"""`analysis: farfield`: an antenna's pattern from a planar scan."""

from lab.files.data_files import ScanFiles
from lab.files.fields import Frequency, Model, Size
from lab.measurements.antenna.keys import PatternKeys
from lab.measurements.antenna.scanned import ScannedPlane
from lab.measurements.base.job import Job
from lab.measurements.pattern.results import AntennaScans, antenna_result
from lab.reports.result import Result


class SecondPlane(Model):
    file: ScanFiles
    distance: Size


class FarFieldJob(Job, PatternKeys):
    file: ScanFiles
    frequency: Frequency | None = None
    second_plane: SecondPlane | None = None

    def analyse(self) -> Result:
        samples = self.read(self.file, self.frequency)
        second_plane = None
        if self.second_plane:
            distance = self.second_plane.distance
            second_plane = self.read(self.second_plane.file, self.frequency, distance), distance
        return antenna_result(AntennaScans(ScannedPlane(self, samples, second_plane)))
