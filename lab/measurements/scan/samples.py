"""The samples of the scan whose files a job names."""

from analysis.io.samples import Samples
from analysis.surfaces import Surface
from lab.files.data_files import ScanFiles


def read_samples(
    files: ScanFiles,
    surface: Surface,
    frequency: float | None,
    distance: float,
    polarization: str | None = None,
) -> Samples:
    sources = [file.source_on(surface) for file in files]
    return Samples.read(sources, frequency, distance, polarization)
