"""`analysis: farfield`: an antenna's pattern from a planar scan."""

from lab.files.data_files import ScanFiles
from lab.files.fields import Frequency, Model, Size
from lab.measurements.antenna.keys import PatternKeys
from lab.measurements.antenna.plots import near_field_plots
from lab.measurements.base.job import Job
from lab.measurements.pattern.results import antenna_result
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
        if second := self.second_plane:
            second_plane = self.read(second.file, self.frequency, second.distance)
        return antenna_result(self.pattern_of(samples, second_plane), near_field_plots, self.export)
