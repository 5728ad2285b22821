"""Several shapes of one radome by several methods, and how far the predictions can be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.findings import Finding, doubt, note, warning
from analysis.radomes.two_d.flat_wall import FAILING_RADIUS, TRUSTED_RADIUS
from analysis.radomes.two_d.prediction import Prediction, RadomeMethod, predict
from analysis.radomes.two_d.radome import Radome

# An echo of 1 % in power is 10 % in field, and so can move the result visibly. A judgement.
_NOTABLE_REFLECTION = 0.01

_DEFINITIONS = (
    note(
        "predicted-figures",
        "Transmission and phase delay compare the far field in the scan direction with the "
        "bare antenna's. Boresight error is the shift, towards larger scan angles, of the "
        "beam's centroid above half power.",
    ),
    note(
        "no-reflection-lobes",
        "The fast methods follow no reflection, so their patterns lack the lobes that the "
        "wall mirrors.",
    ),
)


@dataclass(frozen=True)
class RadomeStudy:
    predictions: Sequence[dict[RadomeMethod, Prediction]]
    """For each shape, by method."""
    best_method: RadomeMethod
    """The most exact of those used. The findings take the headline figures to come from it."""
    findings: Sequence[Finding]

    @property
    def best(self) -> list[Prediction]:
        """Each shape by the best method."""
        return [by_method[self.best_method] for by_method in self.predictions]


def study(
    radomes: Sequence[Radome], methods: Sequence[RadomeMethod], scans: Floats, memory: float
) -> RadomeStudy:
    """The radomes differ only in shape. `memory` is the moment method's limit, in bytes."""
    by_shape = [
        {method: predict(radome, method, scans, memory) for method in methods} for radome in radomes
    ]
    predictions = [prediction for shape in by_shape for prediction in shape.values()]
    fast = [prediction for prediction in predictions if prediction.is_fast]
    exact = [prediction for prediction in predictions if not prediction.is_fast]
    findings = []
    if fast:
        # Beside the moment method, the fast methods give no headline, and so raise no doubt.
        findings += _check_curvature(fast, beside_mom=bool(exact))
        findings += _check_echo(radomes[0], beside_mom=bool(exact))
    findings += _check_wall_is_lit(predictions)
    if exact:
        findings.append(_check_convergence(exact))
    best = next(method for method in RadomeMethod if method in methods)
    return RadomeStudy(by_shape, best, [*findings, *_DEFINITIONS])


def _check_curvature(fast: Sequence[Prediction], beside_mom: bool) -> list[Finding]:
    scans = np.concatenate([prediction.scans for prediction in fast])
    radius = np.concatenate([prediction.least_radius for prediction in fast])
    failing = radius <= FAILING_RADIUS
    marginal = (radius <= TRUSTED_RADIUS) & ~failing
    findings = []
    if failing.any():
        text = (
            f"The fast methods fail {_where(scans[failing])}: the wall in the beam has a radius of "
            f"only {radius.min():.2g} wavelengths. Use the method mom there."
        )
        findings.append(
            warning("sharp-wall-beside-mom", text) if beside_mom else doubt("sharp-wall", text)
        )
    if marginal.any():
        text = (
            f"The fast methods are not trusted {_where(scans[marginal])}: the wall in the beam has "
            f"a radius of {TRUSTED_RADIUS} wavelengths or less."
        )
        findings.append(
            warning("curved-wall-beside-mom", text) if beside_mom else doubt("curved-wall", text)
        )
    return findings


def _check_echo(radome: Radome, beside_mom: bool) -> list[Finding]:
    """In a closed shell, what the front wall reflects comes back from the rear wall."""
    head_on = radome.flat_wall(cosines=np.ones(1))
    reflected = float(np.abs(head_on.reflection[0]) ** 2)
    if not radome.contour.closed or reflected < _NOTABLE_REFLECTION:
        return []
    text = (
        f"The shell is closed and its wall reflects {100 * reflected:.0f} %. The fast methods "
        "leave out the echo from the rear wall, which can be worth ten percentage points or more "
        "where it returns along the beam, however gently the wall curves. Check with the method "
        "mom."
    )
    return [warning("rear-echo-beside-mom", text) if beside_mom else doubt("rear-echo", text)]


def _check_wall_is_lit(predictions: Sequence[Prediction]) -> list[Finding]:
    missed = np.concatenate([p.scans[np.isinf(p.least_radius)] for p in predictions])
    if not missed.size:
        return []
    text = f"The beam meets no wall {_where(missed)}. Check the pivot."
    return [warning("beam-misses-wall", text)]


def _check_convergence(exact: Sequence[Prediction]) -> Finding:
    points = 100 * max(prediction.transmission_error.max() for prediction in exact)
    degrees = np.degrees(max(prediction.phase_error.max() for prediction in exact))
    change = f"its last refinement changed up to {points:.2g} percentage points and {degrees:.2g}°"
    unsettled = np.concatenate([prediction.scans[~prediction.trusted] for prediction in exact])
    if unsettled.size:
        return doubt(
            "mom-not-converged",
            f"The moment method has not converged {_where(unsettled)}: {change}. "
            "Raise `memory`, or round sharp corners.",
        )
    return note("mom-converged", f"The moment method has converged: {change}.")


def _where(scans: Floats) -> str:
    low, high = np.degrees([scans.min(), scans.max()])
    return f"at {low:g}°" if low == high else f"between {low:g}° and {high:g}°"
