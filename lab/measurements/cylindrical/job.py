"""`analysis: cylindrical`: an antenna's pattern from a cylindrical scan."""

from analysis.surfaces import CYLINDER
from lab.files.data_files import ScanFiles
from lab.files.fields import Frequency
from lab.measurements.base.job import Job
from lab.measurements.cylindrical.keys import CylinderKeys
from lab.measurements.cylindrical.plots import cylinder_plots
from lab.measurements.pattern.results import antenna_result
from lab.measurements.scan.samples import read_samples
from lab.reports.result import Result


class CylindricalJob(Job, CylinderKeys):
    file: ScanFiles
    frequency: Frequency | None = None

    def analyse(self) -> Result:
        samples = read_samples(self.file, CYLINDER, self.frequency, self.radius)
        return antenna_result(self.pattern_of(samples), cylinder_plots, self.export)
