"""`analysis: wall`: a flat stack over frequency and angle."""

from typing import Annotated, Literal, Self

import numpy as np
from matplotlib.figure import Figure
from pydantic import Field, model_validator

from analysis.arrays import Floats
from analysis.formatting import hertz
from analysis.materials import wall_design
from analysis.materials.wall import Polarization, wall_response
from analysis.units import decibels, degrees
from lab.files.fields import (
    Frequencies,
    Frequency,
    Incidences,
    Incident,
    Model,
    OneOrMore,
    Share,
    Size,
)
from lab.files.layers import KnownLayers, LayerSpec, describe, stack
from lab.measurements.base.job import Job
from lab.reports.result import Plot, Result, joined, table

_POLARIZATIONS: tuple[Polarization, ...] = ("te", "tm")
_MOST_ROWS = 20_000_000
_NO_TRANSMISSION_DB = -300.0


class Vary(Model):
    layers: Annotated[tuple[int, ...], OneOrMore, Field(min_length=1)]
    """Counted from 1."""
    between: tuple[Size, Size]


class Optimize(Model):
    band: tuple[Frequency, Frequency]
    angle: Incidences | None = None
    polarizations: Annotated[tuple[Incident, ...], OneOrMore, Field(min_length=1)] = _POLARIZATIONS
    vary: Annotated[list[Vary], Field(min_length=1, max_length=12)]


class WallJob(Job):
    layers: KnownLayers
    backing: Literal["air", "metal"] = "air"
    frequency: Frequencies
    angle: Incidences = (0.0,)
    threshold: Annotated[Share, Field(gt=0, le=1)] | None = None
    optimize: Optimize | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.frequency) * len(self.angle) * 2 > _MOST_ROWS:
            raise ValueError(f"frequency and angle make more than {_MOST_ROWS} rows")
        varied = [n for vary in self.optimize.vary for n in vary.layers] if self.optimize else []
        if len(set(varied)) < len(varied) or not set(varied) <= set(range(1, len(self.layers) + 1)):
            raise ValueError(
                f"optimize.vary must name layers from 1 to {len(self.layers)}, once each"
            )
        return self

    def analyse(self) -> Result:
        result, on_metal = Result("Wall"), self.backing == "metal"
        specs = self._optimised(self.optimize, result) if self.optimize else self.layers
        frequency, angle = np.array(self.frequency), np.array(self.angle)
        layers = stack(specs, frequency)
        walls = {
            p: wall_response(layers, frequency, angle[:, None], p, on_metal) for p in _POLARIZATIONS
        }
        result.tables["wall"] = joined(
            table(
                frequency_hz=frequency,
                angle_deg=np.degrees(angle[:, None]),
                polarization=name,
                transmission_db=_NO_TRANSMISSION_DB if on_metal else wall.transmission_db,
                ipd_deg=0.0 if on_metal else np.degrees(wall.phase_delay),
                reflection_db=decibels(wall.reflection),
                reflection_deg=degrees(wall.reflection),
            )
            for name, wall in walls.items()
        )
        # On metal, what does not come back is absorbed.
        verb, threshold = ("absorbed", 0.9) if on_metal else ("transmitted", 0.7)
        threshold = self.threshold or threshold
        shares = {
            name.upper(): 1 - np.abs(wall.reflection) ** 2
            if on_metal
            else np.abs(wall.insertion) ** 2
            for name, wall in walls.items()
        }
        self._list_bands(result, shares, threshold, verb)
        caption = f"Power {verb}. The line marks {100 * threshold:g} %."
        result.plots.append(
            Plot(caption, lambda figure: self._draw(figure, shares, threshold, verb))
        )
        result.old_notes.append(
            f"From the illuminated side: {describe(specs)}; then {self.backing}."
        )
        result.old_notes.append("An infinite flat wall under a plane wave.")
        return result

    def _list_bands(
        self, result: Result, shares: dict[str, Floats], threshold: float, verb: str
    ) -> None:
        worst = {name: share.min(axis=0) for name, share in shares.items()}
        worst["both"] = np.minimum(*worst.values())
        low, high = np.degrees([min(self.angle), max(self.angle)])
        angles = f"at {low:g}°" if low == high else f"at every angle from {low:g}° to {high:g}°"
        found = {
            n: wall_design.bands(np.array(self.frequency), w - threshold) for n, w in worst.items()
        }
        rows = [(name.lower(), *band) for name, bands in found.items() for band in bands]
        result.tables["bands"] = table(
            polarization=np.array([row[0] for row in rows], str),
            start_hz=np.array([row[1] for row in rows], float),
            stop_hz=np.array([row[2] for row in rows], float),
        )
        for name, bands in found.items():
            listed = ", ".join(
                f"{start / 1e9:.3g}–{stop / 1e9:.3g} GHz" for start, stop in bands[:6]
            )
            meaning = f"{name}: {100 * threshold:g} % or more {verb} {angles}"
            if len(bands) > 6:
                listed += ", …"
            result.headlines.append((listed or "No band", meaning))

    def _optimised(self, goal: Optimize, result: Result) -> list[LayerSpec]:
        frequency = np.linspace(*goal.band, 41)
        thicknesses = wall_design.optimise(
            stack(self.layers, frequency),
            [
                wall_design.Freedom(
                    tuple(n - 1 for n in v.layers), (min(v.between), max(v.between))
                )
                for v in goal.vary
            ],
            frequency,
            np.array(goal.angle or self.angle),
            goal.polarizations,
            self.backing == "metal",
        )
        given = [1000 * layer.thickness for layer in self.layers]
        numbers, best = np.arange(1, len(given) + 1), 1000 * np.array(thicknesses)
        result.tables["layers"] = table(layer=numbers, given_mm=given, thickness_mm=best)
        caption = (
            f"Thicknesses for the best worst case from {hertz(goal.band[0])} to "
            f"{hertz(goal.band[1])}. All results are for these"
        )
        result.shown.append((caption, {"Layer": numbers, "Given (mm)": given, "Best (mm)": best}))
        for vary in goal.vary:
            if np.isclose(thicknesses[vary.layers[0] - 1], vary.between, rtol=1e-3, atol=0).any():
                result.old_warnings.append(f"Layer {vary.layers[0]} ends at a bound of `between`.")
        pairs = zip(self.layers, thicknesses, strict=True)
        return [layer.model_copy(update={"thickness": value}) for layer, value in pairs]

    def _draw(self, figure: Figure, shares: dict[str, Floats], threshold: float, verb: str) -> None:
        f_order, a_order = np.argsort(self.frequency), np.argsort(self.angle)
        gigahertz, angle = np.array(self.frequency)[f_order] / 1e9, np.degrees(self.angle)[a_order]
        panels, label = figure.subplots(1, 2, sharey=True), f"Power {verb} (%)"
        for axes, (name, share) in zip(panels, shares.items(), strict=True):
            percent = 100 * share[np.ix_(a_order, f_order)]
            if min(percent.shape) > 1:
                mesh = axes.pcolormesh(
                    gigahertz, angle, percent, vmin=0, vmax=100, shading="gouraud"
                )
                axes.contour(gigahertz, angle, percent, [100 * threshold], colors="crimson")
                axes.set(xlabel="Frequency (GHz)", ylabel="Incidence (°)", title=name)
                axes.grid(False)
            else:
                by_angle = len(angle) > 1
                axes.plot(angle if by_angle else gigahertz, percent.ravel(), ".-", markersize=3)
                axes.axhline(100 * threshold, color="crimson")
                axes.set(
                    xlabel="Incidence (°)" if by_angle else "Frequency (GHz)",
                    ylabel=label,
                    title=name,
                )
        if min(len(angle), len(gigahertz)) > 1:
            figure.colorbar(mesh, ax=panels, label=label)
