"""The permittivity of one unknown layer, from reflection, transmission or a whole two-port."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from analysis.arrays import Complexes, Flags, Floats
from analysis.findings import Finding, note
from analysis.formatting import level, rounded
from analysis.materials.branches import NO_HINT
from analysis.materials.contour_map import ContourMap
from analysis.materials.measured import MaterialConstant, MeasuredMaterial, checked
from analysis.materials.measurement import Explanation, Measurement
from analysis.materials.set_up import set_up_findings
from analysis.materials.specimen import Observable, PortData, Specimen
from analysis.ripple import LEAST_CALIBRATION_ERROR

_CALLIPER = 2e-5  # metres
_MISPLACED = 1e-4  # metres; nobody places a sample better than this


def from_reflectivity(
    specimen: Specimen, reflectivity: Complexes, noise: Floats | float = 0.0
) -> MeasuredMaterial:
    """From a reflection Γ at the plane of the metal plate that the stack lies on."""
    data = PortData({"S11": reflectivity}, on_plate=True, has_fixed_planes=True)
    return measure(Measurement(specimen, Observable.REFLECTION, data), noise)


def from_transmission(
    specimen: Specimen,
    data: PortData,
    noise: Floats | float = 0.0,
    calibrated: Flags | bool = True,
) -> MeasuredMaterial:
    """From a plate's calibrated S21 alone."""
    data = replace(data, has_fixed_planes=True)
    return measure(Measurement(specimen, Observable.TRANSMISSION, data), noise, calibrated)


def measure(
    measurement: Measurement,
    noise: Floats | float = 0.0,
    calibrated: Flags | bool = True,
    calibration_error: float = LEAST_CALIBRATION_ERROR,
) -> MeasuredMaterial:
    """The layer's ε, and by Nicolson-Ross-Weir its μ, with the findings of every check.

    `noise` is the data's rms error, as far as it is known, and `calibration_error` an rms error
    that they are assumed to have beside any that shows. A point can be reliable only where the
    data are `calibrated`.
    """
    specimen = measurement.specimen
    solution = measurement.solved(noise, calibration_error)
    values = np.array([branch.values for branch in solution.branches])
    variants = [replace(measurement, specimen=one) for one in specimen.variants()]
    if measurement.data.u_offsets:
        # Two offsets that err apart change their sum by √2 times as much as one.
        sides = 1 if measurement.observable is Observable.REFLECTION else 2
        more = measurement.data.with_more_air(measurement.data.u_offsets / np.sqrt(sides))
        variants.append(replace(measurement, data=more))
    shifts = [_shift(variant, values) for variant in variants]
    exact = _taken_as_exact(measurement, values)
    eps, *mu = [
        MaterialConstant.of(branch, [shift[number] for shift in shifts])
        for number, branch in enumerate(solution.branches)
    ]
    contour_map = None
    if measurement.observable is Observable.REFLECTION:
        contour_map = ContourMap.of(measurement.equation, eps.values, measurement.hint.eps)
    material = MeasuredMaterial(
        specimen.name,
        specimen.frequency,
        eps=eps,
        mu=mu[0] if mu else None,
        determined=solution.branches[0].reliable & calibrated,
        findings=_notes(measurement, calibration_error, exact),
        contour_map=contour_map,
        taken_as_exact=list(exact),
    )
    of_set_up = set_up_findings(Explanation(measurement.thinned(), solution.fit), material)
    if specimen.name:
        of_set_up = [replace(one, text=f"{specimen.name}: {one.text}") for one in of_set_up]
    return checked(material).with_findings_on_all_points(of_set_up)


def _shift(variant: Measurement, values: Complexes) -> Complexes:
    """How the result changes if the specimen is this variant."""
    if variant.finds_mu:
        form = variant.closed_form
        return form.constants(form.turns_near(values)) - values
    return variant.equation.distance_to_root(values[0])[None]


def _taken_as_exact(measurement: Measurement, values: Complexes) -> dict[str, float]:
    """Each length that has no stated uncertainty, and how a calliper's error of it moves ε′."""
    specimen, data = measurement.specimen, measurement.data
    variants = {}
    if not specimen.layers[specimen.unknown].u_thickness:
        thicker = specimen.with_thickness(specimen.thickness + _CALLIPER)
        variants["thickness"] = replace(measurement, specimen=thicker)
    if any(data.offsets) and not (data.u_offsets or data.is_insertion):
        variants["offsets"] = replace(measurement, data=data.with_more_air(_CALLIPER))
    return {
        name: float(np.median(np.abs(_shift(variant, values)[0].real)))
        for name, variant in variants.items()
    }


def _notes(
    measurement: Measurement, calibration_error: float, exact: Mapping[str, float]
) -> list[Finding]:
    specimen = measurement.specimen
    if measurement.finds_mu:
        method = "Nicolson-Ross-Weir, from the mean of both directions."
    else:
        choice = "that a passive material fits best" if measurement.hint == NO_HINT else "given"
        method = f"From {measurement.observable}, with μ known. Of all branches, the one {choice}."
    backing = "; then metal" if specimen.on_metal else ""
    left_out = "".join(
        f" It leaves out the {name}, where {1000 * _CALLIPER:g} mm moves ε′ by "
        f"{rounded(moved, 2)}: give u_{name}."
        for name, moved in exact.items()
    )
    notes = [
        note("permittivity-method", f"{method} Layers: {specimen.description}{backing}."),
        note(
            "permittivity-uncertainty",
            "The uncertainty of the permittivity is from the noise and ripple that the data show, "
            f"and an assumed error of the calibration of {level(calibration_error)}.{left_out}",
        ),
    ]
    if measurement.finds_mu and abs(measurement.shift) > _MISPLACED:
        before, behind = (1000 * air for air in measurement.data.shifted(measurement.shift).offsets)
        text = (
            f"By S11 and S22, the sample's `offsets` are {before:z.2f} mm and {behind:z.2f} mm. "
            "These are used."
        )
        notes.append(note("sample-placed", text.replace("-", "−")))
    return notes
