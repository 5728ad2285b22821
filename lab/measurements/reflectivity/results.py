"""From the repeats of a reflectivity run to its tables, headlines and plots."""

from collections.abc import Mapping, Sequence

from analysis.arrays import Complexes, Floats
from analysis.calibration.reflectivity import Reflectivity, reflectivity
from analysis.calibration.repeats import Repeats
from analysis.calls.layers import specimen_of
from analysis.calls.material import Permittivity
from analysis.calls.plates.summary import summary_of
from analysis.errors import DataError
from analysis.findings import note
from analysis.formatting import hertz, with_uncertainty
from analysis.materials.permittivity import from_reflectivity
from analysis.materials.wall import Polarization, wall_response
from analysis.tables import Rows, table
from analysis.units import decibels, degrees
from lab.files.layers import stack, unknown_layers
from lab.measurements.permittivity.results import material_result
from lab.measurements.reflectivity.keys import ReflectingPlate
from lab.measurements.reflectivity.plots import reflectivity_plot
from lab.reports.result import Result


def reflectivity_result(
    plates: Sequence[ReflectingPlate],
    measured: Mapping[str, Repeats],
    parameter: str,
    frequency: Floats,
    angle: float,
    polarization: Polarization,
) -> Result:
    """`measured` is by the plates' names. A partial run lacks some of them."""
    metal = measured.get(next(plate.name for plate in plates if plate.metal))
    empty = measured.get(next(plate.name for plate in plates if plate.empty))
    samples = [plate for plate in plates if plate.is_sample and plate.name in measured]
    if not (samples and metal and empty):
        raise DataError("No sample has been measured together with both standards yet.")
    result = Result("Reflectivity")
    rows = []
    for sample in samples:
        found = reflectivity(frequency, measured[sample.name], metal, empty)
        nominal = _nominal(sample, frequency, angle, polarization)
        result.add(_sample_result(sample.name, frequency, found, nominal))
        rows.append(_summary_row(sample.name, frequency, found))
        if sample.layers and unknown_layers(sample.layers):
            layers = stack(sample.layers, frequency)
            specimen = specimen_of(
                layers, frequency, angle, polarization, on_metal=True, name=sample.name
            )
            material = from_reflectivity(specimen, found.value, noise=found.rms_error)
            material = material.with_findings_on_all_points(found.on_all_points)
            result.add(material_result(Permittivity.of(material)))
    result.tables["summary"] = summary_of(rows, result.tables.get("summary"))
    result.findings.append(
        note(
            "reflectivity-method",
            f"{parameter} less the empty bench, against the metal plate. The floor is what the "
            "subtraction leaves: noise, ripple, and the scatter of repeats.",
        )
    )
    return result


def _nominal(
    sample: ReflectingPlate, frequency: Floats, angle: float, polarization: Polarization
) -> Complexes | None:
    """The reflection that the sample's layers give, if all are known."""
    if not sample.layers or unknown_layers(sample.layers):
        return None
    layers = stack(sample.layers, frequency)
    return wall_response(layers, frequency, angle, polarization, on_metal=True).reflection


def _summary_row(name: str, frequency: Floats, found: Reflectivity) -> Rows:
    return table(
        sample=name,
        frequency_hz=frequency[found.deepest],
        return_loss_db=found.return_loss_db[found.deepest],
        u_return_loss_db=found.u_return_loss_db[found.deepest],
    )


def _sample_result(
    name: str, frequency: Floats, found: Reflectivity, nominal: Complexes | None
) -> Result:
    loss = found.return_loss_db
    rows = table(
        sample=name,
        frequency_hz=frequency,
        return_loss_db=loss,
        u_return_loss_db=found.u_return_loss_db,
        phase_deg=degrees(found.value),
        background_db=decibels(found.background),
        floor_db=decibels(found.floor),
        near_floor=found.near_floor,
    )
    figure = with_uncertainty(loss[found.deepest], found.u_return_loss_db[found.deepest], "dB")
    meaning = f"{name}: highest return loss, at {hertz(frequency[found.deepest])}"
    return Result(
        "",
        tables={"reflectivity": rows},
        findings=found.findings,
        headlines=[(figure, meaning)],
        plots=[reflectivity_plot(name, frequency, found, nominal)],
    )
