"""The usual slips in measuring a permittivity, each as the measurement that it would have been."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import scipy

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.findings import Finding, doubt
from analysis.formatting import rounded
from analysis.materials.branches import NO_HINT
from analysis.materials.impedance import LINE_OHMS, USUAL_OHMS, renormalised
from analysis.materials.measurement import Explanation, Measurement
from analysis.materials.specimen import Observable, waveguide_angle
from analysis.materials.wall import POLARIZATIONS
from analysis.ripple import rms
from analysis.slips import may_be_radians, phase_as_radians
from analysis.units import LIGHT_SPEED, METRES
from analysis.waveguides import WAVEGUIDES

Residual = Callable[[Explanation], Complexes]
"""Chooses the traces that count."""
_SetUps = Iterator[tuple[Finding, Measurement]]

_INCH = METRES["in"] / METRES["mm"]
# Thicknesses, as factors on the stated one. A far one may lie on another branch.
_SEARCHED_FACTORS = (1 / _INCH, 0.1, 0.5, 2.0)
_USUAL_FACTORS = (*_SEARCHED_FACTORS, 10, _INCH)
_NEAR_USUAL = 0.03  # how near to a usual factor a fitted one must be to count as that
_FACTORS = np.array([1 / _INCH, 0.1, *np.geomspace(0.4, 2.5, 11), 10, _INCH])
_AIR_WAVELENGTHS = np.linspace(-0.6, 0.6, 13)  # at the top frequency
_ANGLES_DEG = (30, 45, 60)
_REFINED = 0.01  # of the step between two tries
_LEAST_MAGNETIC = 0.15  # of μ′ − 1 or μ″; a smaller one is more likely some other slip
_SINGLE_MODE = 2.05  # times the cut-off: the highest frequency at which a guide is used


@dataclass(frozen=True)
class Alternative:
    """What to say of a slip, and how it would explain the data."""

    finding: Finding
    explanation: Explanation
    is_tuned: bool
    """Whether a length or μ was fitted freely, and so may have absorbed some of the ripple."""


def usual_slips(stated: Explanation, residual: Residual) -> list[Alternative]:
    found = _explained(_other_set_ups(stated.measurement))
    for search in (_other_thickness, _other_air, _other_place, _other_mu, _other_angle):
        with suppress(DataError):
            found += search(stated, residual)
    return found


def other_references_and_fixtures(stated: Measurement) -> list[Alternative]:
    """The slips that a thin sample's S21 alone hides best."""
    return _explained([*_other_two_ports(stated), *_in_other_fixtures(stated)])


def _explained(set_ups: Iterable[tuple[Finding, Measurement]]) -> list[Alternative]:
    found = []
    for finding, measurement in set_ups:
        with suppress(DataError):  # then it explains nothing
            found.append(Alternative(finding, measurement.explained(), is_tuned=False))
    return found


def _other_set_ups(stated: Measurement) -> _SetUps:
    if stated.hint != NO_HINT:
        text = "Another branch fits: leave out `start` and `branch`."
        yield doubt("branch-wrong", text), replace(stated, hint=NO_HINT)
    yield from _other_files(stated)
    yield from _other_specimens(stated)
    if not stated.data.has_fixed_planes:
        yield from _other_planes(stated)


def _other_files(stated: Measurement) -> _SetUps:
    data = stated.data
    text = "The phase rises with distance: reverse its sign with `conjugate`."
    yield doubt("phase-reversed", text), replace(stated, data=data.changed(np.conj))
    if may_be_radians(np.array(list(data.traces.values()))):
        text = "The file's phases are radians, and were read as degrees: correct its unit."
        yield doubt("phase-in-radians", text), replace(stated, data=data.changed(phase_as_radians))
    can_be_renormalised = len(data.traces) == 4 or list(data.traces) == ["S11"]
    if data.ohms and data.ohms not in USUAL_OHMS and can_be_renormalised:
        text = f"The file was renormalised to {data.ohms:g} Ω: give `line_ohms: {LINE_OHMS}`."
        in_line = replace(data, traces=renormalised(data.traces, data.ohms, LINE_OHMS))
        yield doubt("file-renormalised", text), replace(stated, data=in_line)


def _in_other_fixtures(stated: Measurement) -> _SetUps:
    specimen, data = stated.specimen, stated.data
    for name, angle in _other_fixtures(specimen.frequency, specimen.angles):
        if not data.on_plate and specimen.polarization == "te":
            other = replace(stated, specimen=replace(specimen, angle=angle))
            yield doubt("fixture-wrong", f"The data fit `fixture: {name}`."), other


def _other_specimens(stated: Measurement) -> _SetUps:
    specimen = stated.specimen
    yield from _in_other_fixtures(stated)
    if len(specimen.layers) > 1:
        layers, unknown = specimen.layers[::-1], len(specimen.layers) - 1 - specimen.unknown
        other = replace(stated, specimen=replace(specimen, layers=layers, unknown=unknown))
        yield doubt("layers-reversed", "The layers lie in the opposite order."), other
    if specimen.angles.any() and not np.ptp(specimen.angles):
        polarization = next(one for one in POLARIZATIONS if one != specimen.polarization)
        other = replace(stated, specimen=replace(specimen, polarization=polarization))
        yield doubt("incidence-wrong", f"The data fit `polarization: {polarization}`."), other


def _other_planes(stated: Measurement) -> _SetUps:
    data = stated.data
    if any(data.offsets):
        text = "The file's planes are the sample's faces already: leave out `offsets` or `height`."
        yield doubt("offsets-wrong", text), replace(stated, data=replace(data, offsets=(0.0, 0.0)))
    if stated.observable is Observable.REFLECTION:
        yield from _other_reflections(stated)
    else:
        yield from _other_two_ports(stated)


def _other_fixtures(frequency: Floats, angles: Floats) -> Iterator[tuple[str, Floats | float]]:
    if np.ptp(angles):
        yield "coax", 0.0
    for name, (width, _) in WAVEGUIDES.items():
        cutoff = LIGHT_SPEED / (2 * width)
        if cutoff < frequency[0] and frequency[-1] < _SINGLE_MODE * cutoff:
            angle = waveguide_angle(frequency, width)
            if not np.allclose(angle, angles):
                yield f"{{waveguide: {name}}}", angle


def _other_reflections(stated: Measurement) -> _SetUps:
    specimen, data = stated.specimen, stated.data
    backing = "air" if specimen.on_metal else "metal"
    other = replace(stated, specimen=replace(specimen, on_metal=not specimen.on_metal))
    yield doubt("backing-wrong", f"The data fit `backing: {backing}`."), other
    if not data.on_plate:
        text = (
            "The file is normalised to a metal plate, which then reads +1 and not −1: give the "
            "raw sweeps as `sample` and `metal`."
        )
        for on_plate in (False, True):
            negated = replace(data.changed(np.negative), on_plate=on_plate)
            yield doubt("reflection-normalised", text), replace(stated, data=negated)
    else:
        text = "The sample's face lies in the metal plate's plane: give `height: 0 mm`."
        yield doubt("offsets-wrong", text), replace(stated, data=replace(data, on_plate=False))


def _other_two_ports(stated: Measurement) -> _SetUps:
    data = stated.data
    reference = "faces" if data.is_insertion else "insertion"
    other = replace(stated, data=replace(data, is_insertion=not data.is_insertion))
    yield doubt("reference-wrong", f"The data fit `reference: {reference}`."), other


def _other_mu(stated: Explanation, _: Residual) -> list[Alternative]:
    measurement = stated.measurement
    is_two_port = {"S11", "S21"} <= measurement.data.traces.keys()
    if measurement.finds_mu or not is_two_port or len(measurement.specimen.layers) > 1:
        return []
    found = replace(measurement, observable=Observable.BOTH).explained()
    mu = np.median(found.constants[1])
    if mu.real < 1 + _LEAST_MAGNETIC and -mu.imag < _LEAST_MAGNETIC:
        return []
    text = "The sample is magnetic: use `method: nrw`, or give the layer's `mu`."
    return [Alternative(doubt("sample-magnetic", text), found, is_tuned=True)]


def _other_angle(stated: Explanation, residual: Residual) -> list[Alternative]:
    measurement = stated.measurement
    specimen, data = measurement.specimen, measurement.data
    if specimen.is_in_line or any(data.offsets) or measurement.finds_mu:
        return []
    waves = [(0, specimen.polarization), *product(_ANGLES_DEG, POLARIZATIONS)]
    tried = {}
    for degrees, polarization in waves:
        other = replace(specimen, angle=np.radians(degrees), polarization=polarization)
        tried[degrees, polarization] = replace(measurement, specimen=other).explained()
    (degrees, polarization), found = min(tried.items(), key=lambda item: rms(residual(item[1])))
    text = f"The data fit an `angle` near {degrees}°, with `polarization: {polarization}`."
    return [Alternative(doubt("incidence-wrong", text), found, is_tuned=True)]


def _other_thickness(stated: Explanation, residual: Residual) -> list[Alternative]:
    specimen = stated.measurement.specimen

    def scaled(factor: float) -> Measurement:
        other = specimen.with_thickness(factor * specimen.thickness)
        return replace(stated.measurement, specimen=other)

    searched = [scaled(factor).explained() for factor in _SEARCHED_FACTORS]
    near = min([stated, *searched], key=lambda one: rms(residual(one)))
    factor, found = _best_of(scaled, _FACTORS, near, residual)
    millimetres = rounded(1000 * factor * specimen.thickness, 3)
    text = (
        f"The data fit a thickness of {millimetres} mm, {factor:.3g} times the stated one: "
        "check the thickness and its unit."
    )
    is_usual = np.isclose(_USUAL_FACTORS, factor, rtol=_NEAR_USUAL).any()
    return [Alternative(doubt("thickness-wrong", text), found, is_tuned=not is_usual)]


def _other_air(stated: Explanation, residual: Residual) -> list[Alternative]:
    """A little more or less air between the planes and the sample."""
    measurement = stated.measurement
    data = measurement.data
    if data.is_insertion or data.has_fixed_planes:
        return []

    def with_more(air: float) -> Measurement:
        sides = 1 if measurement.observable is Observable.REFLECTION else 2
        return replace(measurement, data=data.with_more_air(air / sides))

    air, found = _best_of(with_more, _air_lengths(measurement), stated, residual)
    text = (
        f"The data fit {1000 * abs(air):.2g} mm {'more' if air > 0 else 'less'} air between the "
        "reference planes and the sample: check `offsets` or `height`."
    )
    return [Alternative(doubt("offsets-wrong", text), found, is_tuned=True)]


def _other_place(stated: Explanation, residual: Residual) -> list[Alternative]:
    """Without S22, Nicolson-Ross-Weir takes the sample's place on trust."""
    measurement = stated.measurement
    if not measurement.finds_mu or "S22" in measurement.data.traces:
        return []

    def shifted(shift: float) -> Measurement:
        return replace(measurement, data=measurement.data.shifted(shift))

    shifts = _air_lengths(measurement) / 2
    near = min((shifted(shift).explained() for shift in shifts), key=lambda one: rms(residual(one)))
    shift, found = _best_of(shifted, shifts, near, residual)
    way = "further from" if shift > 0 else "nearer to"
    text = (
        f"The sample sits {1000 * abs(shift):.2g} mm {way} port 1 than stated: correct `offsets`, "
        "or measure S22 as well."
    )
    return [Alternative(doubt("offsets-wrong", text), found, is_tuned=True)]


def _air_lengths(measurement: Measurement) -> Floats:
    return np.asarray(_AIR_WAVELENGTHS * 2 * np.pi / measurement.specimen.beta[-1])


def _best_of(
    vary: Callable[[float], Measurement], tries: Floats, near: Explanation, residual: Residual
) -> tuple[float, Explanation]:
    """The value that explains the data best, refined between the best try's neighbours."""
    found: dict[float, Explanation] = {}

    def misfit(value: float) -> float:
        measurement = vary(value)
        found[value] = measurement.explained(_same_delay(near, measurement))
        return rms(residual(found[value]))

    best = int(np.argmin([misfit(value) for value in tries.tolist()]))
    low, high = tries[max(best - 1, 0)], tries[min(best + 1, len(tries) - 1)]
    scipy.optimize.minimize_scalar(
        misfit, bounds=(low, high), options={"xatol": _REFINED * (high - low)}
    )
    return min(found.items(), key=lambda item: rms(residual(item[1])))


def _same_delay(near: Explanation, other: Measurement) -> Complexes:
    """The material that keeps the phase of the wave through the layer as it is in `near`."""

    def air(measurement: Measurement) -> float:
        lengths = measurement.data.air_lengths(measurement.specimen)
        is_reflection = measurement.observable is Observable.REFLECTION
        return lengths["S11"] / 2 if is_reflection else lengths["S21"]

    was, specimen = near.measurement, other.specimen
    sine2 = np.sin(specimen.angles) ** 2
    product = near.constants.prod(axis=0) * (1 if other.finds_mu else specimen.mu)
    phase = was.specimen.kd * np.sqrt(product - sine2) - specimen.beta * (air(other) - air(was))
    growth = ((phase / specimen.kd) ** 2 + sine2) / product
    return np.asarray(near.constants * (np.sqrt(growth) if other.finds_mu else growth))
