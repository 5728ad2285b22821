"""The samples of the scan whose files a job names."""

from analysis.io.samples import Samples
from analysis.io.scan_grid import read_scan
from analysis.surfaces import Surface
from lab.files.data_files import ScanFiles


def read_samples(
    files: ScanFiles,
    surface: Surface,
    frequency: float | None,
    distance: float,
    polarization: str | None = None,
) -> Samples:
    """Read the files of one scan. `read_scan` says what the arguments mean."""
    sources = [file.source_on(surface) for file in files]
    return Samples.of(read_scan(sources, frequency, distance, polarization))
