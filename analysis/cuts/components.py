"""A cut's co-polar and cross-polar field, from whatever the probe read."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Complexes
from analysis.cuts.cut import Cut, middle_of
from analysis.errors import DataError
from analysis.patterns.own_polarization import polarization_of
from analysis.patterns.polarization import CIRCULAR, co_and_cross, from_theta_phi, tilt_of

TOTAL = "total"
"""In place of a co-polarisation: both together."""
_ALIGNED = math.sin(math.radians(1))
_PREVAILS = 10 ** (10 / 20)  # a judgement: a reading so much stronger is the co-polar one
_AHEAD = 0.5  # of the highest amplitude: with so much in front, the front names the polarisation


@dataclass(frozen=True)
class Components:
    """Shaped (frequency, θ)."""

    name: str
    """Of the co-polarisation: as in `patterns.polarization`, a reading's name, or `TOTAL`."""
    co: Complexes
    cross: Complexes | None = None
    ludwig: Complexes | None = None
    """Along x and y, if both directions of the probe were read with their phase."""


def ludwig_of(cut: Cut) -> Complexes | None:
    if not (cut.has_phase and set(cut.readings) == {"theta", "phi"}):
        return None
    return from_theta_phi(np.array([cut.readings["theta"], cut.readings["phi"]]), np.array(cut.phi))


def probe_tilt(cut: Cut, name: str) -> float:
    """The angle from x towards y of the probe's direction theta or phi, on the axis."""
    return cut.phi + (math.pi / 2 if name == "phi" else 0.0)


def are_parallel(tilt: float, other: float) -> bool:
    return abs(math.sin(tilt - other)) < _ALIGNED


def components_of(cuts: Sequence[Cut], co_polarization: str | None) -> list[Components]:
    """Without `co_polarization`, the antenna's own in the middle of the band is taken."""
    own = co_polarization or _own_polarization(cuts)
    found = []
    for cut in cuts:
        if (ludwig := ludwig_of(cut)) is None:
            found.append(_as_read(cut, co_polarization))
        else:
            co, cross = co_and_cross(ludwig, own)
            found.append(Components(own, co, cross, ludwig))
    return found


def _own_polarization(cuts: Sequence[Cut]) -> str:
    whole = [(cut, ludwig) for cut in cuts if (ludwig := ludwig_of(cut)) is not None]
    if not whole:
        return "x"
    middle = middle_of(cuts[0].frequencies)
    field = np.concatenate([ludwig[:, middle] for _, ludwig in whole], axis=1)
    from_axis = np.arccos(np.cos(np.concatenate([cut.theta for cut, _ in whole])))
    amplitude, is_ahead = np.linalg.norm(field, axis=0), from_axis < np.pi / 2
    if amplitude[is_ahead].max(initial=0) > _AHEAD * amplitude.max():
        field, from_axis = field[:, is_ahead], from_axis[is_ahead]
    return polarization_of(field, from_axis)


def _as_read(cut: Cut, co_polarization: str | None) -> Components:
    """Readings that cannot be combined, since one of them or their phase is missing."""
    names = list(cut.readings)
    if "co" in names:
        return Components(co_polarization or "co", cut.readings["co"], cut.readings.get("cross"))
    if names == ["cross"]:
        raise DataError(f"{cut} has only cross-polar readings. Give the co-polar ones too.")
    if co_polarization:
        name = _reading_along(cut, co_polarization)
    else:
        top = {name: np.abs(values).max() for name, values in cut.readings.items()}
        name = max(top, key=lambda name: top[name])
        if len(names) == 2 and top[name] < _PREVAILS * min(top.values()):
            return Components(TOTAL, cut.amplitude.astype(complex))
    other = next((values for each, values in cut.readings.items() if each != name), None)
    return Components(co_polarization or name, cut.readings[name], other)


def _reading_along(cut: Cut, co_polarization: str) -> str:
    if co_polarization not in CIRCULAR:
        for name in cut.readings:
            if are_parallel(probe_tilt(cut, name), tilt_of(co_polarization)):
                return name
    raise DataError(
        f"{cut} has no reading along co_polarization {co_polarization}. That needs both theta and "
        "phi, with their phase. Leave co_polarization out, or measure both."
    )
