"""All that another package needs to add a kind of measurement. See docs/extending.md."""

from analysis.findings import doubt, note, warning
from analysis.tables import table
from lab.files.fields import (
    Angle,
    Angles,
    File,
    Frequencies,
    Frequency,
    Length,
    Lengths,
    Level,
    Time,
)
from lab.measurements.base.job import Job
from lab.measurements.base.kind import Kind
from lab.measurements.base.plan import Plan
from lab.measurements.base.scene import AxisSorts, Scene
from lab.reports.result import Plot, Result

__all__ = [
    "Angle",
    "Angles",
    "AxisSorts",
    "File",
    "Frequencies",
    "Frequency",
    "Job",
    "Kind",
    "Length",
    "Lengths",
    "Level",
    "Plan",
    "Plot",
    "Result",
    "Scene",
    "Time",
    "doubt",
    "note",
    "table",
    "warning",
]
