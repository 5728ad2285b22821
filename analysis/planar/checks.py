"""The checks on an antenna's planar scan."""

import math

import numpy as np

from analysis.arrays import Complexes
from analysis.findings import Finding, note, warning
from analysis.formatting import hertz
from analysis.patterns.beam import Beam
from analysis.patterns.directions import Directions
from analysis.planar import diagnostics
from analysis.planar.strays import Strays
from analysis.planar.transform import FarField
from analysis.scans.budget import Budget, ErrorTerm, ScanChecks
from analysis.scans.straight import unaliased_sine
from analysis.units import LIGHT_SPEED, decibels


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


def sampling_finding(step: float, top_frequency: float) -> Finding:
    wavelength = LIGHT_SPEED / top_frequency
    size = f"{1000 * step:.4g} mm, {step / wavelength:.2f} wavelengths at {hertz(top_frequency)}"
    if step <= wavelength / 2:
        return note("sampling", f"Sampling: the step is {size}, so nothing aliases.")
    sine = unaliased_sine(step, wavelength)
    where = f"beyond {math.degrees(math.asin(sine)):.0f}°" if sine > 0 else "in every direction"
    return warning(
        "sampling-coarse",
        f"Sampling is too coarse. The step is {size}, so the pattern can alias {where}. "
        f"A step of {1000 * wavelength / 2:.4g} mm or less would not.",
    )
