"""`analysis: pattern-cut`: an antenna's pattern and gain from files of angles, or from sweeps."""

from typing import Self

from pydantic import model_validator

from lab.files.data_files import ScanFiles
from lab.files.fields import Frequency
from lab.measurements.base.job import Job
from lab.measurements.cuts.keys import CutKeys
from lab.measurements.cuts.reading import read_cuts
from lab.measurements.cuts.results import cuts_result
from lab.reports.result import Result


class PatternCutJob(Job, CutKeys):
    file: ScanFiles
    frequency: Frequency | None = None

    @model_validator(mode="after")
    def _gate_has_a_band(self) -> Self:
        if self.gate and self.frequency:
            raise ValueError("a gate needs the whole band, so leave frequency out")
        return self

    def analyse(self) -> Result:
        return cuts_result(self, read_cuts(self.file, self.frequency, self.distance))
