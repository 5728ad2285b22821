"""`analysis: spherical`: an antenna's pattern from a spherical scan."""

from collections.abc import Mapping
from typing import Any

from analysis.io.sph import is_sph
from analysis.surfaces import SPHERE
from lab.files.data_files import ScanFiles
from lab.files.fields import Frequency
from lab.measurements.base.job import Job
from lab.measurements.pattern.results import antenna_result
from lab.measurements.scan.samples import read_samples
from lab.measurements.spherical.keys import SphereKeys
from lab.measurements.spherical.modes_job import ModesJob
from lab.measurements.spherical.plots import sphere_plots
from lab.reports.result import Result


class SphericalJob(Job, SphereKeys):
    file: ScanFiles
    frequency: Frequency | None = None

    @classmethod
    def for_keys(cls, data: Mapping[str, Any]) -> type[Job]:
        given = data.get("file")
        names = given if isinstance(given, list) else [given]
        return ModesJob if any(isinstance(name, str) and is_sph(name) for name in names) else cls

    def analyse(self) -> Result:
        samples = read_samples(self.file, SPHERE, self.frequency, self.radius)
        return antenna_result(self.pattern_of(samples), sphere_plots, self.export)
