"""Arrays in, results out. SI units and radians; time goes as exp(+jωt), so ε = ε′ − jε″."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from analysis.calls.antenna.call import far_field
    from analysis.calls.cross_section.call import cross_section
    from analysis.calls.cuts.call import pattern_cuts
    from analysis.calls.gains import GainStandard
    from analysis.calls.permittivity import permittivity
    from analysis.calls.plates.call import calibrate_plates
    from analysis.calls.probe import Probe
    from analysis.calls.radomes.measured import measure_radome
    from analysis.calls.radomes.predicted import predict_radome
    from analysis.calls.reading import read_scan, read_sweep
    from analysis.cuts.scan import CutScan
    from analysis.cylindrical.scan import CylinderScan
    from analysis.errors import DataError
    from analysis.materials.wall import Layer, wall_response
    from analysis.planar.scan import Scan
    from analysis.planar.transform import FarField
    from analysis.spherical.scan import SphereScan

__all__ = [
    "CutScan",
    "CylinderScan",
    "DataError",
    "FarField",
    "GainStandard",
    "Layer",
    "Probe",
    "Scan",
    "SphereScan",
    "calibrate_plates",
    "cross_section",
    "far_field",
    "measure_radome",
    "pattern_cuts",
    "permittivity",
    "predict_radome",
    "read_scan",
    "read_sweep",
    "wall_response",
]

# Imported on first use: NumPy and SciPy take most of a second.
_MODULE_OF = {
    "CutScan": "cuts.scan",
    "CylinderScan": "cylindrical.scan",
    "DataError": "errors",
    "FarField": "planar.transform",
    "GainStandard": "calls.gains",
    "Layer": "materials.wall",
    "Probe": "calls.probe",
    "Scan": "planar.scan",
    "SphereScan": "spherical.scan",
    "calibrate_plates": "calls.plates.call",
    "cross_section": "calls.cross_section.call",
    "far_field": "calls.antenna.call",
    "measure_radome": "calls.radomes.measured",
    "pattern_cuts": "calls.cuts.call",
    "permittivity": "calls.permittivity",
    "predict_radome": "calls.radomes.predicted",
    "read_scan": "calls.reading",
    "read_sweep": "calls.reading",
    "wall_response": "materials.wall",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    """So that a notebook completes the names."""
    return __all__
