"""A measured material, as `permittivity` and `calibrate_plates` give it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

from analysis.arrays import Complexes, Flags, Floats
from analysis.calls.result import Analysed
from analysis.formatting import with_uncertainty
from analysis.materials.measured import MaterialConstant, MeasuredMaterial, TypicalValue
from analysis.tables import Rows, table

S21_AT_FACES = "S21 is taken as calibrated, between reference planes (reference: faces)."
S21_AS_INSERTION = "S21 is taken as a ratio to the empty path (reference: insertion)."


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Permittivity(Analysed):
    """Arrays run over `frequency`, and `u_` marks a standard uncertainty."""

    title = "Permittivity"
    dimensions: ClassVar[Mapping[str, Sequence[str]]] = {
        "permittivity": ["frequency_hz"],
        "summary": [],
    }
    plotted: ClassVar[Mapping[str, str]] = {"permittivity": "eps_real"}

    material: MeasuredMaterial

    @classmethod
    def of(cls, material: MeasuredMaterial, assumptions: Sequence[str] = ()) -> Self:
        headlines = [_headline(material, material.eps, "ε")]
        if material.mu:
            headlines.append(_headline(material, material.mu, "μ"))
        return cls(
            findings=list(material.findings),
            tables={"permittivity": _points(material), "summary": _summary(material)},
            headlines=headlines,
            assumptions=assumptions,
            material=material,
        )

    @property
    def frequency(self) -> Floats:
        return self.material.frequency

    @property
    def eps(self) -> Complexes:
        """ε′ − jε″."""
        return self.material.eps.values

    @property
    def u_eps_real(self) -> Floats:
        return self.material.eps.u_real

    @property
    def u_eps_loss(self) -> Floats:
        return self.material.eps.u_loss

    @property
    def mu(self) -> Complexes | None:
        """μ′ − jμ″, if the method finds it. The table has its uncertainties."""
        return self.material.mu.values if self.material.mu else None

    @property
    def reliable(self) -> Flags:
        return self.material.reliable

    @property
    def median(self) -> TypicalValue:
        """Of ε over the band: `real`, `u_real`, `tan_delta` and `u_tan_delta`."""
        return self.material.typical(self.material.eps)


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
