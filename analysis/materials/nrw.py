"""The Nicolson-Ross-Weir closed form: ε and μ of a single layer from S11 and S21 at its faces.

    X = (S11² − S21² + 1)/(2·S11)      Γ = X ± √(X² − 1), with |Γ| ≤ 1
    P = (S11 + S21 − Γ)/(1 − (S11 + S21)·Γ) = exp(−jδ)
    q = δ/(kd)      μ = q/cos θ·(1 + Γ)/(1 − Γ)      ε = (q² + sin²θ)/μ

Γ is the reflection of one face, and P the transmission of the bulk. P leaves the number of whole
turns in δ open. That number is the one for which a causal material fits best.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.formatting import hertz
from analysis.materials.branches import HIGHEST_EPS, BranchHint
from analysis.materials.causal import CausalFit, Fitting
from analysis.materials.equation import Indices
from analysis.materials.points import anchors_of, fitted_of, is_believable, running_median
from analysis.materials.resonance import with_resonance
from analysis.materials.solution import Branch, DataErrors, Solution, rival_of
from analysis.materials.specimen import Observable, Specimen, error_scale

_NUDGE = 1e-7  # of S11 and S21, for finite differences
# The numbers below are judgements.
_NEGATIVE_TURNS = 0.1  # noise may put a thin sample's δ this far below zero without adding a turn
_CLEAR_OF_HALF_WAVE = 0.5  # the least |1 − P²|: without loss, δ is then 14° from a half wave
_SMOOTHING_POINTS = 5
_MOST_TURNS = 75


@dataclass(frozen=True)
class ClosedForm:
    specimen: Specimen
    data: Complexes
    """R and T, shaped (2, frequency)."""
    face: Complexes
    phase: Complexes
    """δ, with no whole turn at the first frequency."""

    @classmethod
    def of(cls, specimen: Specimen, at_faces: Mapping[str, Complexes]) -> Self:
        data = np.array(_mean_of_directions(at_faces))
        with np.errstate(all="ignore"):
            face, bulk = _face_and_bulk(*data)
            phase = -_unwrapped_phase(bulk) + 1j * np.log(np.abs(bulk))
        if not (np.isfinite(phase) & np.isfinite(face)).all():
            first = specimen.frequency[np.abs(data[1]).argmin()]
            raise DataError(
                f"Nicolson-Ross-Weir has no solution for these data, as where S21 is zero. It is "
                f"weakest at {hertz(first)}. Measure again, or try method: nist."
            )
        phase -= 2 * np.pi * np.floor(phase[0].real / (2 * np.pi) + _NEGATIVE_TURNS)
        return cls(specimen, data, face, phase)

    def constants(self, turns: int) -> Complexes:
        """ε and μ, if the layer holds so many whole wavelengths at the first frequency."""
        return _eps_and_mu(self.specimen, self.face, self.phase + 2 * np.pi * turns)

    def turns_near(self, constants: Complexes) -> int:
        """The whole turns that bring the result nearest to these ε and μ."""
        phase = self.specimen.kd * np.sqrt(constants.prod(0) - np.sin(self.specimen.angles) ** 2)
        return round(float(np.median((phase - self.phase).real)) / (2 * np.pi))

    @property
    def scale(self) -> Floats:
        kinds = (Observable.REFLECTION, Observable.TRANSMISSION)
        return np.array([error_scale(*pair) for pair in zip(kinds, self.data, strict=True)])

    def fitting(self, at: Indices) -> Fitting:
        specimen = self.specimen.at(at)

        def model(constants: Complexes) -> Complexes:
            predicted = specimen.predicted(constants)
            return np.stack([predicted["S11"], predicted["S21"]], axis=-2)

        return Fitting(specimen.frequency, model, self.data[:, at], self.scale[:, at])

    def candidates(self, hint: BranchHint) -> list[tuple[int, CausalFit]]:
        """The numbers of turns that a causal material explains best, in order, with their fits."""
        specimen, at = self.specimen, anchors_of(len(self.phase))
        most = min(int(specimen.kd[0] * np.sqrt(HIGHEST_EPS) / (2 * np.pi)) + 1, _MOST_TURNS)
        turns = list(range(most + 1)) if hint.order is None else [hint.order]
        if hint.eps:
            turns = [self.turns_near(np.array([[hint.eps]]))]
        # Γ is wild near each half wave, so the fits also start from its typical value.
        faces = (running_median(self.face)[at], np.median(self.face.real) + 0j * at)
        starts = [
            _eps_and_mu(specimen.at(at), face, self.phase[at] + 2 * np.pi * whole)
            for whole in turns
            for face in faces
        ]
        fits = self.fitting(at).best(np.array(starts))
        return [(turns[number // len(faces)], fit) for number, fit in fits]

    def sensitivities(self, turns: int) -> Floats:
        """Of ε and of μ, to errors of R and T that are one unit of their scale."""
        _, bulk = _face_and_bulk(*self.data)
        found, slopes = self.constants(turns), []
        for unit in np.eye(2)[:, :, None]:
            face, nudged = _face_and_bulk(*(self.data + _NUDGE * unit * self.scale))
            phase = self.phase + 2 * np.pi * turns + 1j * np.log(nudged / bulk)
            slopes.append((_eps_and_mu(self.specimen, face, phase) - found) / _NUDGE)
        return np.asarray(np.linalg.norm(slopes, axis=0))


def nicolson_ross_weir(form: ClosedForm, hint: BranchHint, calibration_error: float) -> Solution:
    frequency = form.specimen.frequency
    candidates = form.candidates(hint)
    turns, rough = candidates[0]
    found, sensitivities = form.constants(turns), form.sensitivities(turns)
    fitted = fitted_of(len(frequency))
    fitting = form.fitting(fitted)
    _, plain = fitting.best(rough.at(fitting.frequency)[None])[0]
    fit = with_resonance(fitting, plain, found[:, fitted])
    smooth = fit.at(frequency)
    residual = form.fitting(np.arange(len(frequency))).residual(smooth)
    errors = DataErrors.of(residual, 0.0, calibration_error)

    # At whole half waves a low-loss sample reflects nothing, and any bias is divided by that.
    phase = form.phase + 2 * np.pi * turns
    reliable = (phase.real < np.pi / 2) | (np.abs(1 - np.exp(-2j * phase)) > _CLEAR_OF_HALF_WAVE)
    for values, sensitivity, of_fit in zip(found, sensitivities, smooth, strict=True):
        reliable &= is_believable(values, sensitivity * errors.each, of_fit)
    others = [candidates[0], *(other for other in candidates if other[0] != turns)]
    rivals: Complexes | list[None] = [None, None]
    if number := rival_of([fit for _, fit in others], fitting.frequency):
        rivals = form.constants(others[number][0])
        reliable[:] = False
    return Solution(
        [
            Branch(values, per * errors.each, per * errors.lasting, reliable, rival)
            for values, per, rival in zip(found, sensitivities / 2**0.5, rivals, strict=True)
        ],
        fit,
    )


def _mean_of_directions(at_faces: Mapping[str, Complexes]) -> tuple[Complexes, Complexes]:
    """±√(S11·S22) and (S21 + S12)/2, which forgive a sample that is not quite in place."""
    s11, s21 = at_faces["S11"], at_faces["S21"]
    if "S22" in at_faces:
        s22 = at_faces["S22"]
        s11 = _signed_like(np.sqrt(s11 * s22), s11 + s22)
    return s11, (s21 + at_faces.get("S12", s21)) / 2


def _signed_like(root: Complexes, guide: Complexes) -> Complexes:
    """Of ±root, the one that points the way of `guide`."""
    return np.where((guide.conj() * root).real < 0, -root, root)


def _face_and_bulk(s11: Complexes, s21: Complexes) -> tuple[Complexes, Complexes]:
    """Γ and P. Γ is rearranged so as not to divide by S11, which may be zero."""
    x_times_s11 = (s11**2 - s21**2 + 1) / 2
    root = _signed_like(np.sqrt(x_times_s11**2 - s11**2), x_times_s11)
    face = s11 / (x_times_s11 + root)
    return face, (s11 + s21 - face) / (1 - (s11 + s21) * face)


def _eps_and_mu(specimen: Specimen, face: Complexes, phase: Complexes) -> Complexes:
    """Shaped (2, frequency)."""
    q = phase / specimen.kd
    mu = q / np.cos(specimen.angles) * (1 + face) / (1 - face)
    return np.array([(q**2 + np.sin(specimen.angles) ** 2) / mu, mu])


def _unwrapped_phase(values: Complexes) -> Floats:
    """The turns are counted along a running mean, so that one wild point adds none."""
    steps = np.angle(values[1:] / values[:-1])
    usual_step = np.median(steps) if steps.size else 0
    ramp = usual_step * np.arange(len(values))
    level = values * np.exp(-1j * ramp)
    window = np.ones(min(_SMOOTHING_POINTS, len(values)))
    smooth = np.convolve(level / np.abs(level), window, "same")
    return np.asarray(np.unwrap(np.angle(smooth)) + np.angle(level / smooth) + ramp)
