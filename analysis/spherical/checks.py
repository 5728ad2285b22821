"""The checks on an antenna's spherical scan."""

import math

import numpy as np

from analysis.patterns.beam import Beam
from analysis.patterns.uncertainty import BeamSensitivity, combined
from analysis.scans.budget import UNSEEN_STRAY, Budget, Cause, ErrorTerm, ScanChecks
from analysis.spherical.transform import SphereField
from analysis.units import decibels


def check_scan(
    far: SphereField, beam: Beam, noise: float | None = None, drift: float | None = None
) -> ScanChecks:
    """A run knows the rms `noise` of a sample, and the `drift` left as a share of a reading."""
    scan, sensitivity = far.scan, BeamSensitivity(far, beam)
    # As much again as the kept modes leave unexplained is taken to lie hidden among them.
    stray_share = np.linalg.norm(far.residual) / np.linalg.norm(scan.readings)
    terms = {ErrorTerm.ECHOES: float(stray_share) / math.sqrt(beam.directivity)}
    edge, unscanned = _edge(far)
    if edge:
        terms[ErrorTerm.TRUNCATION] = edge * math.sin(far.cone) / math.sqrt(far.degree)
    if drift is not None:
        terms[ErrorTerm.DRIFT] = drift
    stray = combined([sensitivity.smooth(level) for level in (UNSEEN_STRAY, *terms.values())])
    return ScanChecks(
        frequency=far.frequency,
        edge_db=float(decibels(edge)) if edge else -math.inf,
        valid_angle=far.valid_angle,
        peak_is_valid=bool(far.valid(beam.peak)),
        ill_conditioned_share=0.0,
        budget=Budget(terms),
        uncertainty=sensitivity.uncertainty(stray, unscanned),
        cause=Cause.EXTENT if unscanned > stray_share else Cause.STRAY,
    )


def _edge(far: SphereField) -> tuple[float, float]:
    """The strongest reading on a truncated scan's edges, against the strongest of all; and the
    power beyond them if their level goes on, against the scanned power."""
    scan, layout = far.scan, far.scan.layout
    strongest, beyond = 0.0, 0.0
    for edge, pole in zip(layout.span, (0, np.pi), strict=True):
        if edge != pole:
            ring = np.linalg.norm(far.scan_modes.series.on_grid(np.array([edge]), scan.phi), axis=0)
            strongest = max(strongest, ring.max())
            beyond += np.mean(ring**2) * 2 * np.pi * abs(math.cos(pole) - math.cos(edge))
    return float(strongest / scan.amplitude.max()), float(beyond / far.scan_modes.power)
