"""`analysis: rcs`: the bistatic cross section from scans of a target, a sphere and the room."""

from lab.files.data_files import ScanFiles
from lab.files.fields import Frequency, Model, Size
from lab.measurements.base.job import Job
from lab.measurements.rcs.keys import ScatterKeys
from lab.measurements.rcs.results import rcs_result
from lab.reports.result import Result


class Sphere(Model):
    file: ScanFiles
    diameter: Size


class CrossSectionJob(Job, ScatterKeys):
    target: ScanFiles
    background: ScanFiles
    sphere: Sphere
    frequency: Frequency | None = None

    def analyse(self) -> Result:
        target = self.read(self.target, self.frequency)
        room = self.read(self.background, self.frequency)
        sphere = self.read(self.sphere.file, self.frequency)
        return rcs_result(self.cross_section_of(target, room, sphere, self.sphere.diameter))
