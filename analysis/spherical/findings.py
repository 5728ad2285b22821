"""What the transform has to say of a scan's grid, its probe and its filter.

The limits are judgements. Whether the readings fit the stated set-up is for `checks`.
"""

import math

import numpy as np

from analysis.findings import Finding, doubt, note, warning
from analysis.formatting import hertz, level
from analysis.patterns.probes import ProbeModel
from analysis.scans.coupling import weakest_response
from analysis.scans.fit import needed_modes
from analysis.spherical.layout import Layout
from analysis.spherical.probe import FirstOrderProbe
from analysis.spherical.scan import SphereScan
from analysis.spherical.transform import SphereField
from analysis.units import wavenumber

_NOTABLE_PROBE_ERROR = 0.01  # −40 dB
_MOST_AMPLIFICATION = 10
_WORST_AGREEMENT = 10 ** (-30 / 20)
# Shares of the power that a filter removes:
_MOST_ECHO = 0.05  # −13 dB: more than a usable room returns
_NOTABLE_CUT = 1e-3
_NEXT_TO_CUT = 3  # degrees, over which an antenna's own modes die away
_MOSTLY = 2 / 3


def grid_findings(layout: Layout, antenna_radius: float, top_frequency: float) -> list[Finding]:
    """What the angles alone show."""
    found = [_sampling_finding(layout, antenna_radius, top_frequency)]
    if not layout.is_whole:
        first, last = np.degrees(layout.span)
        text = (
            f"The scan covers θ from {first:.4g}° to {last:.4g}° only, so the power that goes "
            "elsewhere is not known. The directivity counts the scanned part alone, and is too "
            "high; the efficiency is too low. The gain does not depend on it."
        )
        found.append(warning("directivity-unknown", text))
    if layout.drops_readings:
        text = (
            "θ goes further to one side of the pole than to the other. With half a turn of φ, "
            "the readings beyond the shorter side make only half rings, and are not used."
        )
        found.append(warning("half-rings-dropped", text))
    return found


def _sampling_finding(layout: Layout, antenna_radius: float, frequency: float) -> Finding:
    needed = needed_modes(float(wavenumber(frequency)) * antenna_radius)
    text = (
        f"the antenna's radius needs {needed} degrees of modes at {hertz(frequency)}, and the grid "
        f"carries {layout.degree}, with orders to {layout.order}."
    )
    if layout.order >= needed:
        return note("sampling", f"Sampling: {text}")
    return warning(
        "sampling-coarse",
        f"Sampling is coarse: {text} Those are kept, and any others alias. Steps of "
        f"{math.floor(18000 / (needed + 1)) / 100:g}° or less would carry all.",
    )


def probe_findings(
    probe: ProbeModel, layout: Layout, radius: float, antenna_radius: float, frequency: float
) -> list[Finding]:
    """How well a first-order correction suits the probe, within the cone that the antenna fills."""
    fitted, k = FirstOrderProbe.of(probe, frequency), float(wavenumber(frequency))
    cone, at = math.asin(antenna_radius / radius), f"at {hertz(frequency)}"
    fills = f"the antenna fills {math.degrees(cone):.0f}° round the probe's axis"
    found = []
    if fitted.known_angle < cone:
        text = (
            f"The probe's pattern ends at θ = {math.degrees(fitted.known_angle):.0f}°, but "
            f"{fills}. Give a pattern that goes further, best to 90°."
        )
        found.append(doubt("probe-pattern-short", text))
    if (misfit := fitted.misfit(cone)) > _NOTABLE_PROBE_ERROR:
        text = (
            f"The probe is not of first order {at}: where {fills}, {level(misfit)} of its field "
            "has other orders than ±1, or is noise, and is not corrected for. Check that the "
            "pattern is about the probe's own axis, or use a round probe or a larger radius."
        )
        found.append(warning("probe-not-first-order", text))
    if layout.is_folded and (lopsided := fitted.lopsidedness(cone)) > _NOTABLE_PROBE_ERROR:
        text = (
            f"The probe changes by {level(lopsided)} under a half turn {at}, so the two sides of "
            "the pole do not join smoothly. Scan φ over a whole turn, or use a symmetric probe."
        )
        found.append(warning("probe-lopsided", text))
    response = fitted.response(k * radius, math.ceil(k * antenna_radius))
    weakest = weakest_response(response.transpose(1, 2, 0))
    if _MOST_AMPLIFICATION * weakest.min() < np.linalg.norm(response[0], 2):
        text = (
            f"The probe is nearly blind to some of the antenna's modes {at}, so its correction "
            f"amplifies errors over {_MOST_AMPLIFICATION}-fold. Use a linear probe with a broader "
            "beam, or a larger radius."
        )
        found.append(warning("probe-ill-conditioned", text))
    return found


def double_sphere_findings(scan: SphereScan) -> list[Finding]:
    """How the two spheres of a double scan agree."""
    if not scan.layout.is_double:
        return []
    difference = scan.layout.side_difference(scan.readings)
    text = (
        "The sphere is scanned twice, once from either side of the pole, and the mean is used. "
        f"Each differs from it by {level(difference)} rms at {hertz(scan.frequency)}."
    )
    if difference > _WORST_AGREEMENT:
        advice = "Check that the axes cross and that θ = 0 points at the probe, and add absorber."
        return [warning("spheres-differ", f"{text} That is poor agreement. {advice}")]
    return [note("spheres-agree", text)]


def filter_findings(far: SphereField) -> list[Finding]:
    """An antenna's own modes die away within a few degrees, and a room's spread over many."""
    if far.echo_filter is None:
        return []
    kept = far.echo_filter.degree(far.scan.k)
    powers = far.unfiltered.about(far.echo_filter.centre, far.scan.k).power_by_degree
    beyond = powers[kept + 1 :] / powers.sum()
    removed, next_to_cut = beyond.sum(), beyond[:_NEXT_TO_CUT].sum()
    text = (
        f"The filter keeps {kept} degrees about its centre at {hertz(far.frequency)}, and removes "
        f"{level(math.sqrt(removed))} of the power."
    )
    if removed > _MOST_ECHO:
        why = "That is too much for echoes"
    elif next_to_cut > max(_NOTABLE_CUT, _MOSTLY * removed):
        why = "Most of that lies just beyond the cut"
    elif far.scan.layout.is_whole:
        return [note("echoes-filtered", text)]
    else:
        harm = (
            "The scan is truncated, so some of that is the fit's guess beyond the edge, and its "
            "removal ripples the pattern. Compare with the unfiltered result."
        )
        return [warning("filter-on-truncated", f"{text} {harm}")]
    advice = "Check filter.centre and its signs, and enlarge filter.radius."
    return [doubt("filter-cuts-antenna", f"{text} {why}, so it cuts the antenna itself. {advice}")]
