"""The error budget of an antenna's cylindrical scan, and the uncertainty of its figures."""

import math
from dataclasses import replace

import numpy as np

from analysis.arrays import Floats
from analysis.cylindrical.angles import directions_at
from analysis.cylindrical.fit import CylinderFit
from analysis.cylindrical.scan import CylinderScan
from analysis.cylindrical.transform import CylinderField
from analysis.findings import Finding, Severity, note, warning
from analysis.formatting import hertz
from analysis.patterns.beam import Beam
from analysis.patterns.directions import Directions
from analysis.scans.budget import ErrorTerm, ScanChecks
from analysis.scans.straight import sampling_finding
from analysis.scans.strays import NOTABLE_MISSED_POWER, UNSEEN_LEVEL, Strays, reflection_level
from analysis.units import TURN

_FADED = 0.1  # of the scan, at each end; a judgement


def check_scan(
    far: CylinderField, beam: Beam, noise: float | None = None, drift: float | None = None
) -> ScanChecks:
    """A run knows the rms `noise` of a sample, and the `drift` left as a share of a reading."""
    scan = far.scan
    fit = CylinderFit(scan, far.antenna_radius, far.aperture)
    fields = {
        ErrorTerm.TRUNCATION: far.of_readings(scan.readings * _ends(scan)).field,
        ErrorTerm.ECHOES: far.of_readings(fit.rest / fit.seen).field,
    }
    levels = {ErrorTerm.ALIASING: (fit.aliasing() or 0) / math.sqrt(beam.directivity)}
    reflections = reflection_level(_concentration(scan), scan.k * scan.radius)
    missed = missed_power(far, beam)
    strays = Strays(far, beam, fields, levels, fit.order, reflections, fit.misfit**2, missed)
    everywhere = far.sample()
    sample = everywhere[far.region.contains(everywhere)]
    checks = strays.checks(sample, _edge_level(scan), far.region.angle, drift)

    # The rest holds the noise already, so this term only shows how much of it is noise.
    phases = np.exp(1j * TURN * np.random.default_rng(0).random(scan.readings.shape))
    of_noise = far.of_readings((noise or fit.noise * fit.level) * phases)
    level = math.sqrt(np.mean(np.abs(of_noise.field(_horizon(far))) ** 2)) / beam.total_amplitude
    budget = replace(checks.budget, terms=checks.budget.terms | {ErrorTerm.NOISE: level})
    return replace(checks, budget=budget)


def _concentration(scan: CylinderScan) -> float:
    """The strongest power, against that of an isotropic antenna at the same radius."""
    powers = scan.amplitude**2
    return float(4 * np.pi * scan.radius * powers.max() / (powers.sum() * math.prod(scan.steps)))


def _horizon(far: CylinderField, elevation: float = 0.0) -> Directions:
    """A circle of directions that misses no lobe."""
    return directions_at(np.linspace(0, TURN, 4 * far.highest_order + 4, False), elevation)


def _ends(scan: CylinderScan) -> Floats:
    """Weights that rise smoothly towards the scan's border.

    In a valid direction, such readings give only the wave that the border scatters.
    """

    def kept(count: int) -> Floats:
        inwards = 0.5 - np.abs((np.arange(count) + 0.5) / count - 0.5)
        return np.asarray(np.sin(np.pi / 2 * np.minimum(inwards / _FADED, 1)) ** 2)

    round_axis = np.ones(len(scan.azimuth)) if scan.is_whole_turn else kept(len(scan.azimuth))
    return np.asarray(1 - np.outer(round_axis, kept(len(scan.y))))


def _edge_level(scan: CylinderScan) -> float:
    """The strongest field on the scan's border, against the strongest anywhere."""
    amplitude = scan.amplitude
    sides = 0 if scan.is_whole_turn else amplitude[[0, -1]].max()
    return float(max(amplitude[:, [0, -1]].max(), sides) / amplitude.max())


def missed_power(far: CylinderField, beam: Beam) -> float:
    """What passes the scan by, against the pattern's power, if the pattern keeps the level that it
    has at the edges of the valid region."""
    scan, region = far.scan, far.region

    def level(directions: Directions) -> float:
        return float((np.abs(far.field(directions) / beam.total_amplitude) ** 2).sum(axis=0).mean())

    ends = np.clip(np.arctan2(scan.y[[0, -1]], scan.radius), *far.reach)
    beyond = TURN * (1 - np.sin(ends) * [-1, 1])
    edges = np.clip(region.elevations, *far.reach)
    missed = beyond @ [level(_horizon(far, elevation)) for elevation in edges]
    if region.azimuths is not None:
        sines = np.linspace(np.sin(ends[0]), np.sin(ends[1]), len(scan.y))
        sides = directions_at(np.reshape(region.azimuths, (2, 1)), np.arcsin(sines))
        solid_angle = (TURN - np.ptp(scan.azimuth)) * np.ptp(sines)
        missed += max(level(sides), UNSEEN_LEVEL / beam.directivity) * solid_angle
    return float(missed * beam.directivity / (4 * np.pi))


def directivity_findings(far: CylinderField, beam: Beam) -> list[Finding]:
    missed = missed_power(far, beam)
    if missed < NOTABLE_MISSED_POWER and far.scan.is_whole_turn:
        return []
    if far.scan.is_whole_turn:
        what = f"Up to {100 * missed / (1 + missed):.0f} % of the power passes the scan's ends"
    else:
        what = "The scan covers a part of the turn, so the power that goes elsewhere is not known"
    text = (
        f"{what}. The directivity counts the scanned part alone, and is too high; the efficiency "
        "is too low. The gain does not depend on it."
    )
    return [warning("directivity-unknown", text)]


def grid_finding(scan: CylinderScan, needed: int) -> Finding:
    """Of the step in y, and of that in azimuth against the `needed` orders."""
    text = (
        f"the antenna's radius needs {needed} orders at {hertz(scan.frequency)}, and the step in "
        f"azimuth carries {scan.highest_order}."
    )
    in_azimuth = note("sampling", f"Sampling: {text}")
    if scan.highest_order < needed:
        in_azimuth = warning(
            "sampling-coarse",
            f"Sampling is coarse: {text} Those are kept, and any others alias. A step of "
            f"{math.floor(36000 / (2 * needed + 1)) / 100:g}° or less would carry all.",
        )
    both = sampling_finding(scan.steps[1], scan.frequency), in_azimuth
    worse = next((one for one in both if one.level is Severity.WARNING), in_azimuth)
    return replace(worse, text=" ".join(one.text for one in both))
