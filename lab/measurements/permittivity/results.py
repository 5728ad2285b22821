"""A measured material with its plots."""

from analysis.calls.material import Permittivity
from lab.measurements.base.presenting import presented
from lab.measurements.permittivity.plots import material_plots
from lab.reports.result import Result


def material_result(found: Permittivity) -> Result:
    return presented(found, material_plots(found.material))
