"""`analysis: radome-scan`: an antenna's scans without a radome and with it, compared."""

from lab.files.data_files import ScanFiles
from lab.files.fields import Frequency
from lab.measurements.base.job import Job
from lab.measurements.radome_scan.keys import WallKeys
from lab.measurements.radome_scan.results import radome_result
from lab.reports.result import Result


class RadomeScanJob(Job, WallKeys):
    bare: ScanFiles
    covered: ScanFiles
    frequency: Frequency | None = None

    def analyse(self) -> Result:
        bare = self.read(self.bare, self.frequency)
        covered = self.read(self.covered, self.frequency)
        return radome_result(self, bare, covered)
