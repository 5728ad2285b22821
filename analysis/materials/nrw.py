"""The Nicolson-Ross-Weir closed form: ε and μ of a single layer from S11 and S21 at its faces.

    X = (S11² − S21² + 1)/(2·S11)      Γ = X ± √(X² − 1), with |Γ| ≤ 1
    P = (S11 + S21 − Γ)/(1 − (S11 + S21)·Γ) = exp(−jδ)
    q = δ/(kd)      μ = q/cos θ·(1 + Γ)/(1 − Γ)      ε = (q² + sin²θ)/μ

Γ is the reflection of one face, and P the transmission of the bulk. P leaves the number of whole
turns in δ open. That number is chosen so that ε·μ is most plausible.
"""

from collections.abc import Mapping

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.materials.branches import HIGHEST_EPS, Branch
from analysis.materials.plausibility import anchors_of, branch_costs, is_believable
from analysis.materials.specimen import Specimen
from analysis.noise import noise_behind

_NUDGE = 1e-7  # of S11 and S21, for finite differences
# The three below are judgements.
_NEGATIVE_TURNS = 0.1  # noise may put a thin sample's δ this far below zero without adding a turn
_CLEAR_OF_HALF_WAVE = 0.5  # the least |1 − P²|: without loss, δ is then 14° from a half wave
_SMOOTHING_POINTS = 5


def nicolson_ross_weir(
    specimen: Specimen, at_faces: Mapping[str, Complexes], turns: int | None = None
) -> tuple[Branch, Branch]:
    """ε and μ. `turns` counts the layer's whole wavelengths at the first frequency."""
    s11, s21 = _mean_of_directions(at_faces)
    with np.errstate(all="ignore"):
        face, bulk = _face_and_bulk(s11, s21)
        phase = -_unwrapped_phase(bulk) + 1j * np.log(np.abs(bulk))
    if not np.isfinite(phase * face).all():
        raise DataError("Nicolson-Ross-Weir has no solution for these data. Try method: nist.")
    phase -= 2 * np.pi * np.floor(phase[0].real / (2 * np.pi) + _NEGATIVE_TURNS)
    rival_turns = None
    if turns is None:
        turns, rival_turns = _plausible_turns(specimen, phase)
    phase += 2 * np.pi * turns
    eps, mu = found = _eps_and_mu(specimen, face, phase)

    slopes = []
    for nudged in ((s11 + _NUDGE, s21), (s11, s21 + _NUDGE)):
        new_face, new_bulk = _face_and_bulk(*nudged)
        new_phase = phase + 1j * np.log(new_bulk / bulk)
        slopes.append((_eps_and_mu(specimen, new_face, new_phase) - found) / _NUDGE)
    eps_sensitivity, mu_sensitivity = np.linalg.norm(slopes, axis=0)
    eps_error = eps_sensitivity * noise_behind(eps, eps_sensitivity)
    mu_error = mu_sensitivity * noise_behind(mu, mu_sensitivity)

    # At whole half waves a low-loss sample reflects nothing, and any bias is divided by that.
    reliable = (phase.real < np.pi / 2) | (np.abs(1 - bulk**2) > _CLEAR_OF_HALF_WAVE)
    reliable &= is_believable(eps, eps_error) & is_believable(mu, mu_error)
    rival_eps = rival_mu = None
    if rival_turns is not None:
        rival_eps, rival_mu = _eps_and_mu(specimen, face, phase + 2 * np.pi * (rival_turns - turns))
        reliable[:] = False
    return (
        Branch(eps, eps_error / np.sqrt(2), reliable, rival_eps),
        Branch(mu, mu_error / np.sqrt(2), reliable, rival_mu),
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


def _plausible_turns(specimen: Specimen, phase: Complexes) -> tuple[int, int | None]:
    """The most plausible number of whole turns to add to δ, and the runner-up if it is close."""
    at = anchors_of(len(phase))
    most_turns = int(specimen.kd[0] * np.sqrt(HIGHEST_EPS) / (2 * np.pi)) + 1
    phases = phase[at] + 2 * np.pi * np.arange(most_turns + 1)[:, None]
    eps_mu = np.asarray((phases / specimen.kd[at]) ** 2 + np.sin(specimen.angles[at]) ** 2, complex)
    # Where the layer is under a radian thick, its δ is badly measured.
    weights = np.tile(np.minimum(np.abs(phase[at]) ** 2, 1), (len(phases), 1))
    costs = branch_costs(specimen.frequency[at], eps_mu, phases, weights)
    best, second = np.argsort(costs.cost)[:2].tolist()
    return best, (second if costs.is_close(best, second) else None)
