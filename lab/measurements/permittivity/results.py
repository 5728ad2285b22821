"""Tables, warnings and plots of a permittivity and a permeability."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from analysis.arrays import Complexes, Floats
from analysis.formatting import hertz
from analysis.materials.branches import Branch, Equation
from analysis.units import decibels
from lab.reports.result import Plot, Result, table

_FEW_POINTS = 8
_MOST_UNEXPLAINED = 0.04


@dataclass(frozen=True)
class Solved:
    branch: Branch
    shifts: Sequence[Complexes]
    """Its change for one standard uncertainty of each stated input."""

    @property
    def u_real(self) -> Floats:
        return np.asarray(np.sqrt(self.branch.uncertainty**2 + sum(s.real**2 for s in self.shifts)))

    @property
    def u_loss(self) -> Floats:
        return np.asarray(np.sqrt(self.branch.uncertainty**2 + sum(s.imag**2 for s in self.shifts)))

    def columns(self, symbol: str) -> dict[str, Floats]:
        return {
            f"{symbol}_real": self.branch.eps.real,
            f"{symbol}_loss": -self.branch.eps.imag,
            f"u_{symbol}_real": self.u_real,
            f"u_{symbol}_loss": self.u_loss,
        }


def material_result(
    frequency: Floats,
    eps: Solved,
    mu: Solved | None = None,
    *,
    notes: list[str],
    name: str | None = None,
) -> Result:
    result = Result("Permittivity", old_notes=notes)
    reliable = eps.branch.reliable
    named, of = ({"sample": name}, f" of {name}") if name else ({}, "")
    result.tables["permittivity"] = table(
        **named,
        frequency_hz=frequency,
        **eps.columns("eps"),
        reliable=reliable,
        **(mu.columns("mu") if mu else {}),
    )
    used = reliable if reliable.any() else ~reliable
    over = f"median of {used.sum()} {'reliable' if reliable.any() else 'UNRELIABLE'} points"
    summary: dict[str, float] = {}
    for finding, symbol, key, loss in (
        (eps, "ε", "eps", "tan_delta"),
        (mu, "μ", "mu", "tan_delta_mu"),
    ):
        if finding:
            values = finding.branch.eps[used]
            real, tangent = np.median(values.real), np.median(-values.imag / values.real)
            summary |= {f"{key}_real": float(real), loss: float(tangent)}
            low, high = np.percentile(values.real, [5, 95])
            figure = f"{symbol}′ {real:.4g}, tan δ {tangent:.2g}".replace("-", "−")
            meaning = (
                f"{name + ': ' if name else ''}{over}; nine in ten lie from {low:.4g} to {high:.4g}"
            )
            result.headlines.append((figure, meaning))
            caption = (
                f"{symbol}′ and {symbol}″{of}, with a band of twice the uncertainty. "
                "Crosses are not reliable."
            )
            result.plots.append(Plot(caption, partial(_draw, frequency, finding, symbol)))
    result.tables["summary"] = table(**named, **summary, reliable_points=int(reliable.sum()))
    result.old_warnings = _warnings(frequency, eps, of)
    return result


def _unexplained(frequency: Floats, eps: Complexes) -> float:
    """The largest relative rise of ε′ between fifths of the band, or fall beyond what is lost."""
    if len(frequency) < 3 * _FEW_POINTS:
        return 0.0
    columns = np.array([np.log(frequency), np.log(np.abs(eps)), np.abs(np.angle(eps))])
    log_f, size, loss = np.transpose([np.median(p, 1) for p in np.array_split(columns, 5, axis=1)])
    rise = size - size[:, None]
    allowed = 1.2 * loss.max() * (log_f - log_f[:, None])  # by Kramers and Kronig, generously
    return float(np.triu(np.maximum(rise, -rise - allowed), 1).max())


def _warnings(frequency: Floats, eps: Solved, of: str) -> list[str]:
    found, reliable, warnings = eps.branch.eps, eps.branch.reliable, []
    if (rival := eps.branch.rival) is not None:
        warnings.append(
            f"Two branches{of} fit nearly as well: ε′ = {np.median(found.real):.4g}, which is "
            f"reported, and {np.median(rival.real):.4g}. Points where they differ are not "
            "reliable. "
            "Widen the band, measure a second thickness, or give `start`."
        )
    if not reliable.all():
        doubtful = frequency[~reliable]
        warnings.append(
            f"{len(doubtful)} of {len(frequency)} points{of} are not reliable, between "
            f"{hertz(doubtful[0])} and {hertz(doubtful[-1])}: the data hardly depend on the layer "
            "there, or do not single out one root."
        )
    if (gaining := reliable & (found.imag > 3 * eps.u_loss + 1e-6)).sum() > 0.02 * len(found):
        warnings.append(
            f"The loss{of} is negative at {gaining.sum()} reliable points, down to ε″ = "
            f"{-found.imag[gaining].max():.2g}. It is reported as found: that is the size of the "
            "calibration's error, and smaller losses cannot be seen."
        )
    if (change := _unexplained(frequency[reliable], found[reliable])) > _MOST_UNEXPLAINED:
        warnings.append(
            f"ε′{of} changes over the band by {100 * change:.0f} % more than its loss explains. "
            "Unless the material resonates, the set-up is not as stated: check `fixture`, "
            "`offsets`, `reference`, the thickness and the calibration."
        )
    if np.median(found.real) < 0.95:
        warnings.append(
            f"ε′{of} is below that of air. Check the thickness, `offsets` and `reference`."
        )
    if len(frequency) < _FEW_POINTS:
        warnings.append(f"Noise cannot be estimated from under {_FEW_POINTS} frequencies.")
    return warnings


def _draw(frequency: Floats, finding: Solved, symbol: str, figure: Figure) -> None:
    gigahertz, branch = frequency / 1e9, finding.branch
    panels = figure.subplots(1, 2)
    for axes, turn, spread, prime in zip(
        panels, (1, 1j), (finding.u_real, finding.u_loss), "′″", strict=True
    ):
        curve = (branch.eps * turn).real
        axes.plot(
            gigahertz, np.where(branch.reliable, curve, np.nan), ".-", markersize=2, label="Result"
        )
        if branch.rival is not None:
            axes.plot(gigahertz, (branch.rival * turn).real, "--", color="C1", label="Runner-up")
            axes.legend()
        limits = (
            axes.get_ylim() if branch.reliable.sum() > 1 else None
        )  # wild points must not set the scale
        axes.fill_between(
            gigahertz, curve - 2 * spread, curve + 2 * spread, alpha=0.25, linewidth=0
        )
        axes.plot(
            gigahertz[~branch.reliable], curve[~branch.reliable], "x", color="C3", markersize=4
        )
        if limits:
            margin = 0.25 * (limits[1] - limits[0])
            axes.set_ylim(limits[0] - margin, limits[1] + margin)
        axes.set(xlabel="Frequency (GHz)", ylabel=symbol + prime)


def contour_plot(equation: Equation, branch: Branch, start: complex | None) -> Plot:
    """At the frequency where the stack absorbs best, which is where the method is surest."""
    at = np.array([np.abs(equation.data).argmin()])

    def draw(figure: Figure) -> None:
        found = branch.eps[at]
        order = max(round(equation.phase(found, at)[0].real / np.pi + 0.5), 1)
        absorbers = equation.absorbers(np.arange(1, order + 2), at)
        first = start or absorbers[np.abs(absorbers - found).argmin()]
        both = np.array([found[0], first])
        real = np.linspace(min(0.5, 1.2 * both.real.min()), 1.8 * max(*both.real, 1), 240)
        reach = max(np.abs(both.imag).max(), 0.1)  # a stack's absorber may need negative loss
        loss = np.linspace(min(0, -1.5 * both.imag.max()), 2.5 * reach, 160)
        level = decibels(equation.model(real - 1j * loss[:, None], at))
        axes = figure.subplots()
        axes.clabel(
            axes.contour(
                real,
                loss,
                level,
                [-30, -20, -15, -10, -6, -3, -1],
                colors="0.6",
                linewidths=0.8,
                linestyles="-",
            ),
            fmt="%d dB",
        )
        axes.contour(real, loss, level, decibels(equation.data[at]), colors="C0", linestyles="-")
        axes.plot(
            first.real,
            -first.imag,
            "s",
            color="C1",
            label="Start" if start else "Start: the perfect absorber",
        )
        axes.plot(found.real, -found.imag, "o", color="C0", label="Result, on the measured contour")
        axes.set(xlabel="ε′", ylabel="ε″")
        axes.legend()

    return Plot(f"Contours of equal reflectivity at {hertz(equation.frequency[at[0]])}.", draw, 4.2)
