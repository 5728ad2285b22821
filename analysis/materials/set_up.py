"""Whether the stated set-up explains all that was measured, and if not, what would."""

from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np

from analysis.arrays import Complexes
from analysis.findings import Finding, Severity, doubt, note, warning
from analysis.formatting import hertz, level
from analysis.materials.measurement import REFLECTIONS, Explanation, Measurement
from analysis.materials.specimen import Observable
from analysis.materials.usual_slips import Residual, usual_slips
from analysis.noise import white_noise
from analysis.ripple import FAIR_CALIBRATION_ERROR, lasting_rms, rms
from analysis.slips import DECISIVE, Slip, fits_better, likeliest_slip

# Misfits are rms, against a full reflection or the transmission itself. The limits are judgements,
# which `benchmarks/mistakes.py` checks together.
_POOR_MISFIT = 0.02
_MOST_MISFIT = 0.07
_MOST_POWER = 1.1  # of the incident power; above it, no calibration's error is the cause
_HARMLESS_UNCERTAINTIES, _HARMLESS_SHARE = 2, 0.01

_ALL: Residual = attrgetter("left_of_all")
_USED: Residual = attrgetter("left_of_used")
_CHECK = "Check the thickness, `fixture`, `offsets`, `reference` and the calibration."


def set_up_findings(stated: Explanation, uncertainties: Sequence[float]) -> list[Finding]:
    """`uncertainties` are those of the headline's ε, and of its μ if that is unknown too."""
    found, residual = _check_gain(stated.measurement), _ALL
    slips = _slips_worth_trying(stated, _ALL)
    if _has_poor_reflections(stated, [explanation for _, explanation in slips]):
        text = (
            f"The reflections are not used, and miss their prediction by {_size(_ALL(stated))}. No "
            "other set-up explains them, so they are taken as badly calibrated, and nothing "
            "confirms the thickness."
        )
        found.append(warning("reflection-poor", text))
        residual, slips = _USED, _slips_worth_trying(stated, _USED)
    weighed = [
        (finding if _moves_result(stated, other, uncertainties) else _as_warning(finding), other)
        for finding, other in slips
    ]
    weighed.sort(key=lambda slip: slip[0].level is not Severity.DOUBT)
    return [_judge_misfit(stated, weighed, residual), *found]


def _judge_misfit(
    stated: Explanation, slips: list[tuple[Finding, Explanation]], residual: Residual
) -> Finding:
    left = residual(stated)
    missed = f"No passive material explains the data as stated: {_size(left)} is left."
    misfits = [Slip(finding, rms(residual(other))) for finding, other in slips]
    misfits = [slip for slip in misfits if slip.misfit < _MOST_MISFIT]
    if named := likeliest_slip(rms(left), misfits, _floor(left)):
        return replace(named, text=f"{missed} {named.text}")
    if _smooth_part(left) > _MOST_MISFIT:
        text = f"{missed} No usual slip explains that. {_CHECK}"
        return doubt("set-up-misfit", text)
    # Where the reflections show a poor calibration, a somewhat better fit proves nothing.
    harmful = [other for finding, other in slips if finding.level is Severity.DOUBT]
    if residual is _ALL and any(_beyond_ripple(left, residual(other)) for other in harmful):
        text = f"{missed} Another set-up fits better, with another result. {_CHECK}"
        return doubt("set-up-misfit", text)
    if resonance := stated.fit.resonance:
        text = f"The data fit only if ε resonates at {hertz(float(f'{resonance.frequency:.3g}'))}."
        for slip in misfits:
            if not fits_better(rms(left), slip.misfit, _floor(left)):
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


def _moves_result(stated: Explanation, other: Explanation, uncertainties: Sequence[float]) -> bool:
    """A misfit makes the uncertainty large, which must not excuse its cause."""
    sizes = np.median(np.abs(stated.constants), axis=1)
    harmless = _HARMLESS_UNCERTAINTIES * np.minimum(uncertainties, _HARMLESS_SHARE * sizes)
    moved = np.median(other.constants[: len(sizes)] - stated.constants, axis=1)
    return bool((np.abs(moved) > harmless).any())


def _slips_worth_trying(
    stated: Explanation, residual: Residual
) -> list[tuple[Finding, Explanation]]:
    """None, if a plain material fits so well that nothing could be decisively better."""
    can_be_bettered = fits_better(0, rms(residual(stated)), _floor(residual(stated)))
    return usual_slips(stated, residual) if can_be_bettered or stated.fit.resonance else []


def _has_poor_reflections(stated: Explanation, others: list[Explanation]) -> bool:
    """Whether spare reflections fit no set-up, and do not bear each other out either."""
    data, misfit = stated.measurement.data, rms(_ALL(stated))
    sizes = [np.abs(trace) for name, trace in data.traces.items() if name in REFLECTIONS]
    if stated.measurement.observable is not Observable.TRANSMISSION or not sizes:
        return False
    if misfit < max(_POOR_MISFIT, rms(_USED(stated))):
        return False
    fitting = [_ALL(other) for other in others if rms(_ALL(other)) < _MOST_MISFIT]
    if any(_beyond_ripple(_ALL(stated), left) for left in fitting):
        return False
    is_witnessed = len(sizes) == 2 and fits_better(rms(sizes[0] - sizes[1]), misfit, 0)
    return data.is_insertion or not is_witnessed


def _floor(left: Complexes) -> float:
    """The errors of several traces are less easily absorbed than those of one."""
    return float(FAIR_CALIBRATION_ERROR / np.sqrt(len(left)))


def _beyond_ripple(left: Complexes, other: Complexes) -> bool:
    """Whether the other set-up takes more out of the misfit than it could take out of ripple."""
    taken_out = np.sqrt(max(rms(left) ** 2 - rms(other) ** 2, 0))
    floor = _floor(other) if rms(left) < _POOR_MISFIT else 0  # a poor one has no such excuse
    return bool(taken_out > DECISIVE * max(lasting_rms(other), floor))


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


def _as_warning(finding: Finding) -> Finding:
    text = f"{finding.text} That would not move the result beyond its uncertainty."
    return replace(finding, level=Severity.WARNING, text=text)


def _size(residual: Complexes) -> str:
    return level(rms(residual))
