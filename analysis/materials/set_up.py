"""Whether the stated set-up explains all that was measured, and if not, what would."""

from dataclasses import replace
from operator import attrgetter

import numpy as np

from analysis.arrays import Complexes
from analysis.findings import Finding, Severity, doubt, note, warning
from analysis.formatting import hertz, rounded
from analysis.materials.branches import NO_HINT
from analysis.materials.measured import MeasuredMaterial
from analysis.materials.measurement import REFLECTIONS, Explanation, Measurement
from analysis.materials.specimen import Observable
from analysis.materials.usual_slips import (
    Alternative,
    Residual,
    other_references_and_fixtures,
    usual_slips,
)
from analysis.noise import white_noise
from analysis.ripple import FAIR_CALIBRATION_ERROR, lasting_rms, rms
from analysis.slips import Slip, fits_better, likeliest_slip
from analysis.units import TURN

# Misfits are rms, against a full reflection or the transmission itself. The limits are judgements,
# which `benchmarks/mistakes.py` checks together.
_LEAST_FLOOR = FAIR_CALIBRATION_ERROR / 2
_POOR_MISFIT = 0.02
_MOST_MISFIT = 0.05
_MOST_MISFIT_IF_POOR = 0.07  # where the reflections have shown a poor calibration
_MOST_POWER = 1.1  # of the incident power; above it, no calibration's error is the cause
_NEARLY_AIR = 1.3  # such an ε′ has no echoes, and so fits any smooth trace: it is never advised
_ALIASED_TURNS = 0.9  # from one frequency to the next
_OPAQUE_NEPERS = 5  # no wave comes back through such a layer, so its delay does not count
_ROUNDING = 1e-6  # the misfit of computed data
# ε changes over the band if it strays by over this share; a plainer ε does by so many times less.
_DISPERSIVE, _PLAINER = 0.005, 5
_HARMLESS_UNCERTAINTIES, _HARMLESS_SHARE = 2, 0.01

_ALL: Residual = attrgetter("left_of_all")
_USED: Residual = attrgetter("left_of_used")


def set_up_findings(stated: Explanation, material: MeasuredMaterial) -> list[Finding]:
    found, residual = _check_gain(stated.measurement), _ALL
    others = _worth_trying(stated, _ALL)
    if _has_poor_reflections(stated, others):
        text = (
            f"The reflections are not used, and miss their prediction by {_size(_ALL(stated))}. No "
            "other set-up explains them, so they are taken as badly calibrated, and nothing "
            "confirms the thickness."
        )
        found.append(warning("reflection-poor", text))
        residual, others = _USED, _worth_trying(stated, _USED)
    others = [_by_its_harm(other, material) for other in others]
    others.sort(key=lambda other: other.finding.level is not Severity.DOUBT)
    judged = _judge_misfit(stated, others, residual)
    if judged.level is Severity.NOTE:
        judged = _plainer_set_up(stated, material) or judged
    return [judged, *found, *_check_step(stated, material)]


def _plainer_set_up(stated: Explanation, material: MeasuredMaterial) -> Finding | None:
    """A thin sample's S21 fits a wrong set-up to within a fair calibration, by a false dispersion.

    So small a misfit counts only against a set-up that fits better with a nearly constant ε.
    """
    measurement, misfit = stated.measurement, rms(_USED(stated))
    data = measurement.data
    if data.has_fixed_planes or data.traces.keys() & REFLECTIONS.keys():
        return None
    if _dispersion(stated) < _DISPERSIVE or not fits_better(0, misfit, _ROUNDING):
        return None
    slips = [
        Slip(_by_its_harm(other, material).finding, rms(_USED(other.explanation)))
        for other in other_references_and_fixtures(measurement)
        if _PLAINER * _dispersion(other.explanation) < _dispersion(stated)
        and np.median(other.explanation.constants[0].real) > _NEARLY_AIR
    ]
    named = likeliest_slip(misfit, slips, _ROUNDING)
    text = "As stated, ε must change over the band, but another set-up fits better without that."
    return replace(named, text=f"{text} {named.text}") if named else None


def _dispersion(explanation: Explanation) -> float:
    eps = explanation.constants[0]
    return float(np.abs(eps / eps.mean() - 1).max())


def _check_step(stated: Explanation, material: MeasuredMaterial) -> list[Finding]:
    """A phase that gains a whole turn from point to point reads as that of a far shorter delay."""
    measurement, frequency = stated.measurement, material.frequency
    if len(frequency) < 2 or measurement.hint != NO_HINT:
        return []
    specimen = measurement.specimen
    mu = stated.constants[1] if measurement.finds_mu else specimen.mu
    phase = specimen.kd * np.sqrt(stated.constants[0] * mu - np.sin(specimen.angles) ** 2)
    if measurement.observable in (Observable.REFLECTION, Observable.DETERMINANT):
        phase = 2 * phase
    delay = np.ptp(phase.real) / (TURN * np.ptp(specimen.frequency))
    step = np.diff(frequency).min()
    if delay * step < _ALIASED_TURNS or np.abs(phase.imag).min() > _OPAQUE_NEPERS:
        return []
    text = (
        f"This result delays the wave by {rounded(1e9 * delay, 3)} ns, which steps of "
        f"{hertz(step)} cannot resolve: a far thinner sample would read alike. Check the thickness "
        "and its unit. If it is right, measure more points, or give `start`."
    )
    return [doubt("delay-unresolved", text)]


def _worth_trying(stated: Explanation, residual: Residual) -> list[Alternative]:
    """Those that explain the data. None is tried if nothing could be decisively better."""
    if not (fits_better(0, rms(residual(stated)), _LEAST_FLOOR) or stated.fit.resonance):
        return []
    others = usual_slips(stated, residual)
    return [other for other in others if rms(residual(other.explanation)) < _MOST_MISFIT]


def _has_poor_reflections(stated: Explanation, others: list[Alternative]) -> bool:
    """Whether spare reflections fit no set-up, and do not bear each other out either."""
    data, misfit = stated.measurement.data, rms(_ALL(stated))
    sizes = [np.abs(trace) for name, trace in data.traces.items() if name in REFLECTIONS]
    if stated.measurement.observable is not Observable.TRANSMISSION or not sizes:
        return False
    if misfit < max(_POOR_MISFIT, rms(_USED(stated))):
        return False
    if any(_beyond_ripple(stated, other) for other in others):
        return False
    is_witnessed = len(sizes) == 2 and fits_better(rms(sizes[0] - sizes[1]), misfit, 0)
    return data.is_insertion or not is_witnessed


def _by_its_harm(other: Alternative, material: MeasuredMaterial) -> Alternative:
    """Only a warning, if it would not move the headline."""
    constants = other.explanation.fit.at(material.frequency[material.summarised])
    for constant, values in zip((material.eps, material.mu), constants, strict=False):
        if constant is None:
            break
        typical = material.typical(constant)
        moved = np.median(values - constant.values[material.summarised])
        # A misfit makes the uncertainty large, which must not excuse its cause.
        uncertainty = min(typical.u_real, _HARMLESS_SHARE * abs(typical.real))
        if abs(moved) > _HARMLESS_UNCERTAINTIES * uncertainty:
            return other
    text = f"{other.finding.text} That would not move the result beyond its uncertainty."
    return replace(other, finding=warning("slip-harmless", text))


def _judge_misfit(stated: Explanation, others: list[Alternative], residual: Residual) -> Finding:
    left = residual(stated)
    missed = f"With the set-up as stated, any passive material misses the data by {_size(left)}."
    keys = "" if stated.measurement.data.has_fixed_planes else "`fixture`, `offsets`, `reference`, "
    advice = f"Check the thickness, the angle, {keys}the calibration, and for leakage."
    slips = [
        Slip(other.finding, max(rms(residual(other.explanation)), _floor(other, left)))
        for other in others
        if np.median(other.explanation.constants[0].real) > _NEARLY_AIR
    ]
    if named := likeliest_slip(rms(left), slips, _LEAST_FLOOR):
        return replace(named, text=f"{missed} {named.text}")
    if _smooth_part(left) > (_MOST_MISFIT if residual is _ALL else _MOST_MISFIT_IF_POOR):
        return doubt("set-up-misfit", f"{missed} No usual slip explains that. {advice}")
    # Where the reflections show a poor calibration, a somewhat better fit proves nothing.
    harmful = [other for other in others if other.finding.level is Severity.DOUBT]
    if residual is _ALL and any(_beyond_ripple(stated, other) for other in harmful):
        text = f"{missed} Another set-up fits better, with another result. {advice}"
        return doubt("set-up-misfit", text)
    if resonance := stated.fit.resonance:
        text = f"The data fit only if ε resonates near {resonance.frequency / 1e9:.3g} GHz."
        for slip in slips:
            if not fits_better(rms(left), slip.misfit, _LEAST_FLOOR):
                return doubt("set-up-misfit", f"{text} This fits as well: {slip.finding.text}")
        return warning("material-resonates", f"{text} If you do not expect that, check the set-up.")
    if _smooth_part(left) > _POOR_MISFIT:
        text = f"{missed} No usual slip explains that, so it counts as the calibration's error."
        return warning("calibration-poor", text)
    traces = ", ".join(sorted(stated.measurement.data.traces)) if residual is _ALL else "S21"
    return note(
        "set-up-fits",
        f"A passive material explains {traces} to within {_size(left)}. A wrong thickness or "
        "distance can still hide in ε, if the sample is thin or only one trace is measured.",
    )


def _floor(other: Alternative, left: Complexes) -> float:
    """The misfit that it could absorb by chance, which is most if it is tuned to a single trace."""
    return FAIR_CALIBRATION_ERROR if other.is_tuned and len(left) == 1 else _LEAST_FLOOR


def _beyond_ripple(stated: Explanation, other: Alternative) -> bool:
    """Whether the other set-up takes more out of the misfit than it could take out of ripple."""
    left, left_by_other = _ALL(stated), _ALL(other.explanation)
    taken_out = np.sqrt(max(rms(left) ** 2 - rms(left_by_other) ** 2, 0))
    floor = _floor(other, left) if rms(left) < _POOR_MISFIT else 0  # a poor one has no such excuse
    return fits_better(lasting_rms(left_by_other), taken_out, floor)


def _smooth_part(left: Complexes) -> float:
    """Noise alone makes the uncertainty large, and says nothing against the set-up."""
    noise = rms(np.array([white_noise(trace) for trace in left]))
    return float(np.sqrt(max(rms(left) ** 2 - noise**2, 0)))


def _check_gain(measurement: Measurement) -> list[Finding]:
    used = {Observable.REFLECTION: ["S11"], Observable.TRANSMISSION: ["S21"]}
    names = used.get(measurement.observable, ["S11", "S21"])
    power = float(np.median(sum(np.abs(measurement.data.traces[name]) ** 2 for name in names)))
    if power <= _MOST_POWER:
        return []
    text = (
        f"By {' and '.join(names)}, the sample gives back {power:.3g} times the power that it "
        "gets. Check the calibration, the file's units, and that no two files are swapped."
    )
    return [doubt("sample-gains", text)]


def _size(residual: Complexes) -> str:
    return f"{rounded(100 * rms(residual), 2)} %"
