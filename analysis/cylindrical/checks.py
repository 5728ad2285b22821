"""The checks on an antenna's cylindrical scan."""

from analysis.cylindrical.transform import CylinderField
from analysis.patterns.beam import Beam
from analysis.patterns.uncertainty import BeamSensitivity
from analysis.scans.budget import UNSEEN_STRAY, Budget, Cause, ErrorTerm, ScanChecks
from analysis.units import decibels


def check_scan(
    far: CylinderField, beam: Beam, noise: float | None = None, drift: float | None = None
) -> ScanChecks:
    amplitude, sensitivity = far.scan.amplitude, BeamSensitivity(far, beam)
    return ScanChecks(
        frequency=far.frequency,
        edge_db=float(decibels(amplitude[:, [0, -1]].max() / amplitude.max())),
        valid_angle=far.region.angle,
        peak_is_valid=bool(far.region.contains(beam.peak)),
        ill_conditioned_share=0.0,
        budget=Budget({ErrorTerm.DRIFT: drift} if drift else {}),
        uncertainty=sensitivity.uncertainty(sensitivity.smooth(UNSEEN_STRAY), 0.0),
        cause=Cause.STRAY,
    )
