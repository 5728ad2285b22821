"""The checks on an antenna's planar scan."""

import numpy as np

from analysis.arrays import Complexes
from analysis.patterns.beam import Beam
from analysis.patterns.directions import Directions
from analysis.planar import diagnostics
from analysis.planar.strays import Strays
from analysis.planar.transform import FarField
from analysis.scans.budget import Budget, ErrorTerm, ScanChecks
from analysis.units import decibels


def check_scan(
    far: FarField, beam: Beam, noise: float | None = None, drift: float | None = None
) -> ScanChecks:
    """A run knows the rms `noise` of a sample, and the `drift` left as a share of a reading."""
    scan, peak = far.scan, beam.total_amplitude
    directions = Directions(*np.column_stack([far.region.sample().vectors, beam.peak.vectors]))
    strays = Strays(far, beam)

    def largest(field: Complexes) -> float:
        return float(np.linalg.norm(field, axis=0).max() / peak)

    terms = {
        ErrorTerm.TRUNCATION: largest(diagnostics.truncation(far, directions)),
        ErrorTerm.ALIASING: diagnostics.aliasing(scan),
    }
    noise = noise or diagnostics.sample_noise(scan)
    if noise is not None:
        terms[ErrorTerm.NOISE] = diagnostics.noise_level(far, noise) / peak
    if far.second_plane:
        terms[ErrorTerm.PROBE_REFLECTIONS] = largest(strays.between_planes(directions))
    if drift is not None:
        terms[ErrorTerm.DRIFT] = drift
    terms[ErrorTerm.ECHOES] = largest(strays.unexplained(directions))
    uncertainty, cause = strays.uncertainty(drift or 0.0)
    return ScanChecks(
        frequency=scan.frequency,
        edge_db=float(decibels(diagnostics.edge_level(scan))),
        valid_angle=far.region.angle,
        peak_is_valid=bool(far.region.contains(beam.peak)),
        ill_conditioned_share=float(far.ill_conditioned(directions).mean()),
        budget=Budget(terms),
        uncertainty=uncertainty,
        cause=cause,
    )
