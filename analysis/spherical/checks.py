"""The error budget of an antenna's spherical scan, and the uncertainty of its figures."""

import math
from dataclasses import replace

import numpy as np

from analysis.errors import DataError
from analysis.patterns.beam import Beam
from analysis.patterns.directions import Directions, spread_over_sphere
from analysis.patterns.pattern import Pattern
from analysis.scans.budget import ErrorTerm, ScanChecks
from analysis.scans.strays import UNSEEN_LEVEL, Strays, reflection_level
from analysis.spherical.fit import SphereFit, aliasing, filtered_share, scanned_share
from analysis.spherical.pattern import ModePattern
from analysis.spherical.transform import SphereField

_SPREAD_BY_FILTER = 0.3  # of what it removes from a truncated scan; so much was seen in the tests
_CROPPED = 0.04  # of a truncated scan's span, at each edge; a judgement


def check_scan(
    far: SphereField, beam: Beam, noise: float | None = None, drift: float | None = None
) -> ScanChecks:
    """A run knows the rms `noise` of a sample, and the `drift` left as a share of a reading."""
    fit = SphereFit.of(far)
    mean = 1 / math.sqrt(beam.directivity * scanned_share(far.scan))  # the rms, against the peak
    random = noise / fit.level if noise else fit.noise
    echoes = math.sqrt(max(fit.misfit**2 - random**2, 0)) * filtered_share(far)
    levels = {
        ErrorTerm.NOISE: mean * random * math.sqrt(min(fit.freedom, 1)),
        ErrorTerm.ECHOES: mean * echoes,
        ErrorTerm.ALIASING: mean * (aliasing(far) or 0),
        ErrorTerm.PROBE_ORDERS: mean * far.first_order_probe.misfit(far.cone),
    }
    if far.echo_filter and not far.scan.layout.is_whole:
        removed = math.sqrt((far.unfiltered - far.modes).power / far.unfiltered.power)
        levels[ErrorTerm.ECHOES] = math.hypot(mean * echoes, _SPREAD_BY_FILTER * removed)
    edge, missed_power = _edge(far)
    fields = {} if far.scan.layout.is_whole else {ErrorTerm.TRUNCATION: _truncation(far).field}
    sample = spread_over_sphere(far.lobe_width if fields else np.pi)
    concentration = far.scan.amplitude.max() ** 2 / (2 * fit.level**2 * scanned_share(far.scan))
    reflections = reflection_level(concentration, far.scan.k * far.scan.radius)
    strays = Strays(far, beam, fields, levels, fit.degree, reflections, echoes**2, missed_power)
    ahead, behind = (_crowding(far, fit, towards) for towards in (beam.peak, beam.peak.opposite()))
    strays = replace(strays, crowding=(ahead, behind))
    checks = strays.checks(sample[far.valid(sample)], edge, far.valid_angle, drift)
    return replace(checks, ill_conditioned_share=0.0, knows_directivity=far.scan.layout.is_whole)


def _crowding(far: SphereField, fit: SphereFit, direction: Directions) -> float:
    """Against the echoes that a filter leaves. What piles up has few orders, and passes it."""
    return math.sqrt(1 + (fit.crowding(direction) ** 2 - 1) / filtered_share(far) ** 2)


def _truncation(far: SphereField) -> Pattern:
    """What the outermost rings add. Those beyond them are taken to add as much."""
    scan, layout = far.scan, far.scan.layout
    first, last = layout.span
    cut = max(_CROPPED * (last - first), layout.theta_step / 2)
    from_pole = np.abs(np.angle(np.exp(1j * scan.theta)))
    rows = (from_pole >= (first + cut if first else 0)) & (
        from_pole <= (last - cut if last < np.pi else last)
    )
    fields = {name: field[rows] for name, field in scan.fields.items()}
    try:
        cropped = replace(scan, theta=scan.theta[rows], fields=fields)
        inner = SphereField(cropped, far.probe, far.antenna_radius, far.echo_filter)
    except DataError:  # so few rings say nothing of the pattern
        return ModePattern(far.modes, far.frequency)
    return ModePattern(far.modes - inner.modes, far.frequency)


def _edge(far: SphereField) -> tuple[float, float]:
    """The strongest reading on a truncated scan's edges, against the strongest of all; and the
    power beyond them if their level goes on, against the scanned power."""
    scan, layout = far.scan, far.scan.layout
    least = UNSEEN_LEVEL * far.scan_modes.power / (4 * np.pi)
    strongest, beyond = 0.0, 0.0
    for edge, pole in zip(layout.span, (0, np.pi), strict=True):
        if edge != pole:
            ring = np.linalg.norm(far.scan_modes.series.on_grid(np.array([edge]), scan.phi), axis=0)
            strongest = max(strongest, ring.max())
            solid_angle = 2 * np.pi * abs(math.cos(pole) - math.cos(edge))
            beyond += max(np.mean(ring**2), least) * solid_angle
    return float(strongest / scan.amplitude.max()), float(beyond / far.scan_modes.power)
