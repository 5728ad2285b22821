"""The keys that all planar analyses share."""

from functools import cached_property
from typing import Any

import numpy as np

from analysis.arrays import Floats
from analysis.calls.scanner import Scanner, Survey, halfway
from analysis.io.samples import Samples
from analysis.io.scanner_survey import read_position_errors
from analysis.io.text import DataFile
from analysis.surfaces import PLANE
from lab.files.data_files import ScanFiles
from lab.files.fields import File, Point, Size
from lab.measurements.scan.keys import ProbeKeys
from lab.measurements.scan.samples import read_samples


def read_survey(file: DataFile | None) -> Survey | None:
    """The scanner's position errors in x, y and z, as a function of x and y."""
    return read_position_errors(file) if file else None


class ScanKeys(ProbeKeys):
    distance: Size
    co_polarization: str | None = None
    origin: Point | None = None
    position_errors: File | None = None

    @cached_property
    def survey(self) -> Survey | None:
        return read_survey(self.position_errors)

    def read(
        self, files: ScanFiles, frequency: float | None, distance: float | None = None
    ) -> Samples:
        distance = distance or self.distance
        return read_samples(files, PLANE, frequency, distance, self.co_polarization)

    @property
    def stated_origin(self) -> tuple[float, float] | None:
        return (self.origin.x, self.origin.y) if self.origin else None

    def centre(self, x: Floats, y: Floats) -> tuple[float, float]:
        """Where on the scanner the antenna's axis meets the plane."""
        return self.stated_origin or (halfway(x), halfway(y))

    @property
    def scanner(self) -> Scanner:
        return Scanner(self.probe.stated, self.conjugate, self.stated_origin, self.survey)

    @property
    def planar_arguments(self) -> dict[str, Any]:
        """Those that every planar call of `analysis` takes."""
        return {
            "probe": self.probe.stated,
            "conjugate": self.conjugate,
            "origin": self.stated_origin,
            "position_errors": self.survey,
            "co_polarization": self.co_polarization,
        }

    def try_survey(self, x: Floats, y: Floats, top_frequency: float) -> None:
        """Raises if the surveyed errors cannot be corrected; the shortest wave is the hardest."""
        if self.survey:
            samples = Samples.made_up((x, y), np.array([top_frequency]), ["x"], self.distance)
            self.scanner.scan(samples, top_frequency)
