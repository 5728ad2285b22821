"""What no passive plate does: amplify the wave, or bring it on sooner than air."""

import math

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.calibration.smooth import mean_delay, transmission_ripple
from analysis.calibration.sweep_checks import (
    check_sweeps,
    is_negligible,
    same_sweep,
)
from analysis.errors import DataError
from analysis.findings import Finding, doubt
from analysis.formatting import hertz
from analysis.ripple import LEAST_CALIBRATION_ERROR
from analysis.slips import SIGNIFICANT, Slip, likeliest_slip
from analysis.units import DB_PER_NEPER

LEAST_CONTRAST = SIGNIFICANT * math.sqrt(2) * LEAST_CALIBRATION_ERROR
"""A plate that changes the wave by less than this cannot be told from drift between two sweeps."""

_EXCUSED_GAIN = 0.012  # 0.1 dB, which leakage round a small plate can give
_MOST_GAIN = 0.25  # 2 dB, which is never excused
_MOST_DELAY = 3e-9  # seconds: 70 cm of concrete
_SHARE_OF_BAND = 0.1  # with gain, which a few outliers do not reach


def check_ratio(frequency: Floats, sample: Complexes, empty: Complexes) -> list[Finding]:
    """The findings on a sample's S21 and the empty path's, whose ratio is to be used."""
    ratio = ratio_to(frequency, sample, empty, "the empty path")
    error = np.hypot(transmission_ripple(frequency, ratio), LEAST_CALIBRATION_ERROR)
    findings = check_sweeps(frequency, {"the sample": sample, "the empty path": empty})
    if is_negligible(ratio - 1, LEAST_CONTRAST):
        return [*findings, same_sweep("the sample", "the empty path")]
    return findings + check_passive_ratio(frequency, "the sample", ratio, error)


def ratio_to(frequency: Floats, sample: Complexes, reference: Complexes, name: str) -> Complexes:
    """`name` is what a message calls the reference."""
    if (dead := frequency[reference == 0]).size:
        raise DataError(
            f"The sweep of {name} is zero at {hertz(dead[0])}, so there is no ratio to it. "
            "Measure or export it again."
        )
    return sample / reference


def gain(value: Complexes | Floats, error: Floats, excused: float) -> float:
    """The level above 1 that a tenth of the band reaches, if the rms `error` cannot explain it."""
    excess = np.abs(value) - 1
    is_beyond = excess > np.minimum(np.hypot(SIGNIFICANT * error, excused), _MOST_GAIN)
    return float(np.median(excess[is_beyond])) if is_beyond.mean() >= _SHARE_OF_BAND else 0.0


def check_passive(frequency: Floats, name: str, value: Complexes, error: Floats) -> list[Finding]:
    """Of an insertion coefficient with that rms error. `name` is what a message calls it."""
    findings = []
    if excess := gain(value, error, _EXCUSED_GAIN):
        findings.append(
            doubt(
                "plate-has-gain",
                f"There is {DB_PER_NEPER * np.log1p(excess):.2g} dB more signal through {name} "
                "than through air. Check that no files are swapped, and that the power and the "
                "cables stayed as they were.",
            )
        )
    if _advance(frequency, value, error):
        findings.append(
            doubt(
                "plate-advances-wave",
                f"The wave comes through {name} sooner than through air, which only a resonant "
                "sheet can mimic. Check the sign of the phase, and that no files are swapped.",
            )
        )
    if (delay := mean_delay(frequency, value)) > _MOST_DELAY:
        findings.append(
            doubt(
                "plate-delay-too-long",
                f"The wave comes through {name} {1e9 * delay:.3g} ns later than through air, which "
                "no plate explains. Check that the sweeps share their cables, their calibration "
                "and their sign of phase.",
            )
        )
    return findings


def check_passive_ratio(
    frequency: Floats, name: str, value: Complexes, error: Floats
) -> list[Finding]:
    """The same for a ratio to the empty path, whose usual slips can be tried."""
    findings = check_passive(frequency, name, value, error)
    if findings and (slip := _slip(frequency, name, value, error)):
        return [slip, *findings]
    return findings


def _advance(frequency: Floats, value: Complexes, error: Floats) -> float:
    """By how much the phase rises over the band, in radians, if nothing passive explains that."""
    level = np.abs(value)
    if (level <= SIGNIFICANT * error).any():  # the phase may have slipped by a turn
        return 0.0
    relative = error / level
    count = len(value) // 3 + 1

    def change(values: Floats) -> float:
        """From the lowest third of the band to the highest."""
        return float(values[-count:].mean() - values[:count].mean())

    rise = change(np.unwrap(np.angle(value)))
    allowed = math.sqrt(2) * relative.mean()  # ripple averages out, so its rms is a bound
    middle = len(value) // 2
    if np.angle(value[middle]) > SIGNIFICANT * relative[middle]:
        # A lead can only be a lag of over half a turn, which falls with frequency.
        allowed = max(allowed - np.pi / 2 * change(frequency) / frequency[middle], 0)
    else:  # in a stop band, the phase can rise by about the loss in nepers
        allowed += max(-np.log(level.min()), 0)
    return rise if rise > allowed else 0.0


def _slip(frequency: Floats, name: str, value: Complexes, error: Floats) -> Finding | None:
    def impossible(candidate: Complexes, its_error: Floats) -> float:
        return gain(candidate, its_error, _EXCUSED_GAIN) + _advance(frequency, candidate, its_error)

    if not value.all():
        return None
    swapped = doubt(
        "files-swapped",
        f"The sweeps of {name} and of the empty path seem swapped: the other way round, they "
        "describe a passive plate.",
    )
    slips = [
        Slip(swapped, impossible(1 / value, error / np.abs(value) ** 2)),
        Slip(phase_sign_reversed(), impossible(value.conj(), error)),
    ]
    return likeliest_slip(impossible(value, error), slips, floor=float(np.median(error)))


def phase_sign_reversed() -> Finding:
    return doubt(
        "phase-reversed",
        "The phase seems to have the other sign: a delay must make it fall with frequency. "
        "Export the sweeps for exp(+jωt).",
    )
