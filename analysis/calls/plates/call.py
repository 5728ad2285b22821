"""The call itself: its arguments, checked, become a set of plates."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from analysis import arguments as checked
from analysis.arrays import Floats
from analysis.calibration import gated_reflect_line
from analysis.calibration.repeats import Repeats
from analysis.calls.layers import LayerChecker
from analysis.calls.plates.plate import MeasuredPlate, PlateMethod, PlateReadings, chosen_method
from analysis.calls.plates.plate_set import PlateSet
from analysis.calls.plates.results import CalibratedPlates
from analysis.calls.result import without_repeats
from analysis.errors import DataError
from analysis.findings import Finding, note
from analysis.io.networks import SweepLike, sweep_of
from analysis.io.sweeps import Sweep, common_frequency, doubt_if_uncorrected
from analysis.materials.stack import describe
from analysis.materials.wall import POLARIZATIONS, THICKEST_SAMPLE, Layer, Polarization
from analysis.ripple import LEAST_CALIBRATION_ERROR

Stacks = Mapping[str, Sequence[Layer]]
Limits = tuple[float | None, float | None]

_LEAKAGE_UNSEEN = (
    "This method cannot see what leaks close by the plate's edge. That is not in the uncertainty, "
    "and can be a tenth of a decibel where the plate spans few wavelengths."
)


def calibrate_plates(
    sweeps: Mapping[str, "SweepLike | Sequence[SweepLike] | PlateReadings"],
    *,
    standards: Stacks,
    layers: Stacks | None = None,
    nominal: Stacks | None = None,
    limits: Mapping[str, Limits] | None = None,
    metal: Mapping[str, float] | None = None,
    method: PlateMethod | None = None,
    gate: float | None = None,
    angle: float = 0.0,
    polarization: Polarization = "te",
    parameter: str = "S21",
    frequency: ArrayLike | None = None,
) -> CalibratedPlates:
    """The insertion loss and phase of plates. Every dictionary goes by the plates' names.

    sweeps: for each plate an `skrf.Network`, or else a complex array shaped (frequency,) or
        (frequency, port, port), with `frequency` in hertz. A list holds repeats. Whatever is not
        among `standards` or `metal` is a sample.
    standards: their known layers, in metres. The thru has `[]`.
    layers: those of a sample, of which one leaves its `eps` out and is then measured.
    nominal: the known stack that a sample is compared with.
    limits: how far a sample may be off nominal, as (dB, radians). Either may be None.
    metal: the thickness of the metal plate that the method "grl" needs.
    method: "cross-ratio", "gate", "grl" or "thru". It is "gate" if a `gate` is given, as its span
        in seconds, and otherwise "cross-ratio".
    angle: of incidence, in radians.
    """
    if not isinstance(sweeps, Mapping):
        raise DataError(
            "sweeps must be a dictionary by the plates' names, as in {'thru': network}."
        )
    standards = _by_name("standards", standards, sweeps)
    metal = _by_name("metal", metal, [name for name in sweeps if name not in standards])
    samples = [name for name in sweeps if name not in standards and name not in metal]
    if not samples:
        raise DataError("Every plate is among `standards` or `metal`, so there is no sample.")
    layers = _by_name("layers", layers, samples)
    nominal = _by_name("nominal", nominal, samples)
    limits = _by_name("limits", limits, nominal)
    method = None if method is None else checked.one_of("method", method, get_args(PlateMethod))
    method = chosen_method(method, gate is not None)
    readings, hertz, findings = _readings(sweeps, frequency, needs_two_ports=method == "grl")

    checker = LayerChecker(hertz)
    stacks = {name: checker.stack(f"'{name}'", one) for name, one in standards.items()}
    for name, one in layers.items():
        stacks[name] = checker.stack(f"'{name}'", one, unknown=1)
        if not any(layer.is_unknown for layer in stacks[name]):
            raise DataError(
                f"One of the layers of '{name}' must leave its eps out. Give a sample's known "
                "stack as `nominal`."
            )
    plates = [
        MeasuredPlate(
            name,
            readings[name],
            layers=stacks.get(name),
            metal=_metal(name, metal[name]) if name in metal else None,
            nominal=checker.stack(f"'{name}'", nominal[name]) if name in nominal else None,
            limits=_limits(name, limits[name]) if name in limits else None,
        )
        for name in sweeps
    ]
    plate_set = PlateSet(
        plates,
        hertz,
        method,
        checked.gate_span(gate),
        checked.incidence(angle),
        checked.one_of("polarization", polarization, POLARIZATIONS),
        checked.s_parameter(parameter),
        findings + checker.findings,
    )
    return CalibratedPlates.of(
        [plate_set.calibrate(plate) for plate in plates if plate.is_sample],
        notes=_notes_on_standards(plate_set) if method == "cross-ratio" else [],
        assumptions=[_LEAKAGE_UNSEEN] if method in ("gate", "thru") else [],
    )


def _by_name(
    argument: str, given: Mapping[str, Any] | None, allowed: Collection[str]
) -> Mapping[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise DataError(f"{argument} must be a dictionary by the plates' names.")
    for name in given or ():
        if name not in allowed:
            names = ", ".join(map(repr, allowed)) or "none"
            raise DataError(
                f"{argument} names {name!r}, but the plates that it can name are {names}."
            )
    return given or {}


def _metal(name: str, given: float) -> float:
    thickness = checked.positive(f"The thickness of '{name}'", given, "metres")
    checked.require_metres(f"The thickness of '{name}'", thickness, THICKEST_SAMPLE)
    return thickness


def _limits(name: str, given: Limits) -> Limits:
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise DataError(f"The limits of '{name}' must be a pair: (dB, radians).")
    decibels, radians = (
        None if limit is None else checked.positive(f"A limit of '{name}'", limit)
        for limit in given
    )
    checked.require_radians(f"The limit on the phase of '{name}'", radians or 0, np.pi)
    return decibels, radians


def _readings(
    given: Mapping[str, Any], frequency: ArrayLike | None, needs_two_ports: bool
) -> tuple[Mapping[str, PlateReadings], Floats, list[Finding]]:
    """Each plate's, their frequencies, and what there is to say of the sweeps."""
    if frequency is not None and all(isinstance(one, PlateReadings) for one in given.values()):
        return given, np.asarray(frequency, float), []
    by_plate = {name: _repeats(name, one, frequency) for name, one in given.items()}
    sweeps = [sweep for repeats in by_plate.values() for sweep in repeats]
    hertz = common_frequency(sweeps)
    findings = without_repeats(finding for sweep in sweeps for finding in sweep.findings)
    if needs_two_ports:
        for repeats in by_plate.values():
            repeats[0].together(["S11", "S22"])  # refuses a single trace
        findings += doubt_if_uncorrected(sweeps[0], gated_reflect_line.PARAMETERS)
    readings = {
        name: PlateReadings(partial(_stacked, name, repeats), name)
        for name, repeats in by_plate.items()
    }
    return readings, hertz, findings


def _repeats(name: str, given: Any, frequency: ArrayLike | None) -> list[Sweep]:
    """A list of sweeps holds repeats, and so does an array shaped (repeat, frequency)."""
    is_list = isinstance(given, list | tuple) and not any(map(np.isscalar, given))
    if not (is_list or (isinstance(given, np.ndarray) and given.ndim == 2)):
        return [sweep_of(f"'{name}'", given, frequency)]
    if not len(given):
        raise DataError(f"'{name}' has no sweep.")
    return [sweep_of(f"repeat {n} of '{name}'", one, frequency) for n, one in enumerate(given, 1)]


def _stacked(name: str, sweeps: Sequence[Sweep], parameter: str) -> Repeats:
    """No reference visits follow their drift, so the least that is usual is assumed."""
    drift = LEAST_CALIBRATION_ERROR / math.sqrt(2 * len(sweeps))
    return Repeats(name, np.array([sweep.trace(parameter) for sweep in sweeps]), drift)


def _notes_on_standards(plate_set: PlateSet) -> list[Finding]:
    standards = [plate for plate in plate_set.plates if plate.is_standard]
    listed = "; ".join(f"{plate.name}, {describe(plate.layers or ())}" for plate in standards)
    notes = [note("standards", f"Standards: {listed}.")]
    layers = [layer for plate in standards for layer in plate.layers or ()]
    left_out = []
    if not any(layer.u_thickness for layer in layers):
        left_out.append("the standards' thickness (give u_thickness)")
    if not any(layer.u_eps for layer in layers):
        left_out.append("their permittivity (give u_eps)")
    if left_out:
        text = f"The uncertainty leaves out {' and '.join(left_out)}."
        notes.append(note("uncertainty-leaves-out", text))
    return notes
