"""`analysis: pattern-cut`: an antenna's pattern and gain from files of angles, or from sweeps."""

from analysis.io.cut_files import read_band
from lab.files.data_files import ScanFiles
from lab.files.fields import Frequency
from lab.measurements.base.job import Job
from lab.measurements.cuts.keys import CutKeys, sources_of
from lab.measurements.cuts.results import cuts_result
from lab.reports.result import Result


class PatternCutJob(Job, CutKeys):
    file: ScanFiles
    frequency: Frequency | None = None

    def analyse(self) -> Result:
        samples = read_band(sources_of(self.file), self.frequency, self.distance)
        return cuts_result(self.cuts_of(samples, self.frequency))
