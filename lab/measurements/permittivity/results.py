"""A measured material as tables, headlines and plots."""

from analysis.arrays import Floats
from analysis.formatting import with_uncertainty
from analysis.materials.measured import MaterialConstant, MeasuredMaterial
from analysis.tables import Rows, table
from lab.measurements.permittivity.plots import material_plots
from lab.reports.result import Result

S21_AT_FACES = "S21 is taken as calibrated, between reference planes (reference: faces)."
S21_AS_INSERTION = "S21 is taken as a ratio to the empty path (reference: insertion)."


def material_result(material: MeasuredMaterial) -> Result:
    headlines = [_headline(material, material.eps, "ε")]
    if material.mu:
        headlines.append(_headline(material, material.mu, "μ"))
    return Result(
        "Permittivity",
        tables={"permittivity": _points(material), "summary": _summary(material)},
        findings=list(material.findings),
        headlines=headlines,
        plots=material_plots(material),
    )


def _sample_column(material: MeasuredMaterial) -> dict[str, str]:
    return {"sample": material.name} if material.name else {}


def _points(material: MeasuredMaterial) -> Rows:
    return table(
        **_sample_column(material),
        frequency_hz=material.frequency,
        **_columns(material.eps, "eps"),
        reliable=material.reliable,
        **(_columns(material.mu, "mu") if material.mu else {}),
    )


def _columns(constant: MaterialConstant, key: str) -> dict[str, Floats]:
    return {
        f"{key}_real": constant.values.real,
        f"{key}_loss": -constant.values.imag,
        f"u_{key}_real": constant.u_real,
        f"u_{key}_loss": constant.u_loss,
    }


def _summary(material: MeasuredMaterial) -> Rows:
    eps = material.typical(material.eps)
    medians = {"eps_real": eps.real, "tan_delta": eps.tan_delta}
    uncertainties = {"u_eps_real": eps.u_real, "u_tan_delta": eps.u_tan_delta}
    if material.mu:
        mu = material.typical(material.mu)
        medians |= {"mu_real": mu.real, "tan_delta_mu": mu.tan_delta}
        uncertainties |= {"u_mu_real": mu.u_real, "u_tan_delta_mu": mu.u_tan_delta}
    count = int(material.reliable.sum())
    return table(**_sample_column(material), **medians, reliable_points=count, **uncertainties)


def _headline(
    material: MeasuredMaterial, constant: MaterialConstant, symbol: str
) -> tuple[str, str]:
    typical = material.typical(constant)
    low, high = typical.real_range
    figure = (
        f"{symbol}′ {with_uncertainty(typical.real, typical.u_real)}, "
        f"tan δ {with_uncertainty(typical.tan_delta, typical.u_tan_delta)}"
    )
    quality = "reliable" if material.reliable.any() else "UNRELIABLE"
    meaning = (
        f"median of {material.summarised.sum()} {quality} points; "
        f"nine in ten lie from {low:.4g} to {high:.4g}"
    )
    if material.taken_as_exact:
        meaning += f"; {' and '.join(material.taken_as_exact)} taken as exact"
    return figure, f"{material.name}: {meaning}" if material.name else meaning
