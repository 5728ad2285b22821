"""Jobs: one model for each analysis. A run is analysed by the same functions."""

from importlib import import_module

from lab.files.documents import Document
from lab.measurements.base.job import Job

__all__ = ["Job", "read_job"]

# Each module has a class `Spec`, and is imported only for a job of its kind.
JOBS = {
    name: f"lab.measurements.{name.replace('farfield', 'antenna').replace('-', '_')}.job"
    for name in ("wall", "transmission", "permittivity", "farfield", "rcs", "radome", "radome-scan")
}


def read_job(document: Document) -> Job:
    job: Job = document.build(import_module(document.kind("analysis", JOBS)).Spec)
    return job
