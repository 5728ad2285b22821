"""`analysis: rcs`: the bistatic cross section from scans of a target, a sphere and the room."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Annotated, Self

import numpy as np
from matplotlib.figure import Figure
from pydantic import Field, model_validator

from analysis.arrays import Floats
from analysis.formatting import hertz
from analysis.planar import diagnostics
from analysis.planar.scan import Scan
from analysis.planar.transform import FarField, co_and_cross, direction_cosines
from analysis.planar.validity import ValidRegion, older_valid_angle
from analysis.scattering import source_fit
from analysis.scattering import sphere as rcs
from analysis.units import decibels
from lab.files.data_files import ScanFiles
from lab.files.fields import Axis, Frequency, Model, Number, Size
from lab.measurements.base.job import Job
from lab.measurements.planar import checks
from lab.measurements.planar.keys import Samples, ScanKeys, featured
from lab.measurements.planar.plots import CUT_PHI, CUT_THETA, draw_cuts, draw_fields, draw_maps
from lab.reports.result import Plot, Result, Table, joined, table

_WORST_SPHERE_DB = 1.0
_MOST_PLOTTED_ANGLES = 4


class Illumination(Model):
    direction: tuple[Number, Number, Number]
    polarization: tuple[Number, Number, Number]

    @model_validator(mode="after")
    def _transverse(self) -> Self:
        if not (any(self.direction) and any(self.polarization)):
            raise ValueError("direction and polarization must not be zero")
        if abs(self.wave.direction @ self.wave.polarization) > 0.02:
            raise ValueError("polarization must be at right angles to direction")
        return self

    @property
    def wave(self) -> rcs.PlaneWave:
        vectors = np.array([self.direction, self.polarization])
        return rcs.PlaneWave(*(vectors / np.linalg.norm(vectors, axis=1, keepdims=True)))


class ScatterKeys(ScanKeys):
    """What a job and a plan share."""

    target_size: Size
    illumination: Illumination
    window: Annotated[Number, Field(ge=0, lt=1)] = 0.35
    """The share of each side that a Tukey window tapers."""
    fit_sources: bool = True
    co_polarization: Axis | None = None

    def far(self, scan: Scan, size: float) -> FarField:
        if self.fit_sources:
            return source_fit.completed(scan, self.probe.model, size, self.window)
        return FarField(scan.windowed(self.window), self.probe.model)

    def valid(self, scan: Scan, size: float) -> ValidRegion:
        return ValidRegion.of(scan.x, scan.y, size, scan.distance, scan.wavelength, 1 - self.window)


class Sphere(Model):
    file: ScanFiles
    diameter: Size


class CrossSectionJob(Job, ScatterKeys):
    target: ScanFiles
    background: ScanFiles
    sphere: Sphere
    frequency: Frequency | None = None

    def analyse(self) -> Result:
        target, room, sphere = (
            self.read(f, self.frequency) for f in (self.target, self.background, self.sphere.file)
        )
        return rcs_result(
            self, [Aspect(None, target, room)], Aspect(None, sphere, room), self.sphere.diameter
        )


@dataclass(frozen=True)
class Aspect:
    """An object's scan and the empty room's, at one turntable angle."""

    turntable: float | None
    lit: Samples
    room: Samples

    def scattered(self, keys: ScatterKeys, frequency: float) -> Scan:
        return keys.scan(self.lit, frequency).minus(keys.scan(self.room, frequency))


@dataclass(frozen=True)
class _CrossSection:
    keys: ScatterKeys
    scan: Scan
    scale: float

    @cached_property
    def far(self) -> FarField:
        return self.keys.far(self.scan, self.keys.target_size)

    @property
    def valid(self) -> ValidRegion:
        return self.keys.valid(self.scan, self.keys.target_size)

    def levels(self, u: Floats, v: Floats) -> dict[str, Floats]:
        x, y, _ = np.abs(self.keys.illumination.polarization)
        co = self.keys.co_polarization or ("y" if y > x else "x")
        parts = self.scale * co_and_cross(self.far.at(u, v), co)
        whole = np.linalg.norm(parts, axis=0)
        return {
            "rcs_dbsm": decibels(whole),
            "co_dbsm": decibels(parts[0]),
            "cross_dbsm": decibels(parts[1]),
        }

    def rows(self) -> Table:
        phi = np.array(CUT_PHI)[:, None]
        u, v = direction_cosines(np.radians(CUT_THETA), np.radians(phi))
        return table(
            frequency_hz=self.scan.frequency,
            phi_deg=phi,
            theta_deg=CUT_THETA,
            **self.levels(u, v),
            valid=self.valid.contains(u, v) & ~self.far.ill_conditioned(u, v),
        )

    def draw_convergence(self, figure: Figure) -> None:
        middle = np.array(
            [[np.sin(angles).mean()] for angles in (self.valid.x_angles, self.valid.y_angles)]
        )
        crops = [replace(self, scan=self.scan.cropped(share)) for share in np.linspace(0.1, 1, 10)]
        sizes = [
            min(np.ptp(crop.scan.x), np.ptp(crop.scan.y)) / self.keys.target_size for crop in crops
        ]
        level, angle = figure.subplots(1, 2)
        level.plot(
            sizes, [crop.levels(*middle)["rcs_dbsm"][0] for crop in crops], "o-", markersize=3
        )
        level.set(xlabel="Scan length over target size", ylabel="Cross section (dBsm)")
        final = self.levels(*middle)["rcs_dbsm"][0]
        level.set_ylim(max(level.get_ylim()[0], final - 15), None)
        angle.plot(sizes, [math.degrees(crop.valid.angle) for crop in crops], label="This rule")
        angle.plot(sizes, [crop.older_angle for crop in crops], "--", label="Older rule")
        angle.set(xlabel="Scan length over target size", ylabel="Valid angle (°)")
        angle.legend()

    @property
    def older_angle(self) -> float:
        length = (1 - self.keys.window) * min(np.ptp(self.scan.x), np.ptp(self.scan.y))
        return max(
            math.degrees(older_valid_angle(length, self.keys.target_size, self.scan.distance)), 0
        )

    def plots(self, rows: Table, at: str, first: bool) -> list[Plot]:
        names = {
            "rcs_dbsm": "Both polarisations",
            "co_dbsm": "Co-polar",
            "cross_dbsm": "Cross-polar",
        }
        plots = [
            Plot(f"Bistatic cross section {at}.", partial(draw_cuts, rows, names, "dBsm"), 5.2)
        ]

        def parts(u: Floats, v: Floats) -> dict[str, Floats]:
            return {
                names[name]: level
                for name, level in self.levels(u, v).items()
                if name != "rcs_dbsm"
            }

        scan = self.scan
        return plots + first * [
            Plot(
                f"Cross section {at}. It is valid inside the dashed line.",
                partial(draw_maps, parts, self.valid, "dBsm"),
                4,
            ),
            Plot(
                f"The scattered near field {at}, less the empty room.",
                partial(draw_fields, scan.x, scan.y, scan.fields, 40),
                3,
            ),
            Plot(
                "Convergence: the middle of the valid sector, from ever larger parts of the scan.",
                self.draw_convergence,
                2.8,
            ),
        ]


def rcs_result(
    keys: ScatterKeys, aspects: Sequence[Aspect], sphere: Aspect, diameter: float
) -> Result:
    result, samples = Result("Bistatic cross section"), aspects[0].lit
    result.old_notes += keys.notes(samples)
    result.old_notes.append(
        f"The empty room is subtracted, and a Tukey window tapers {100 * keys.window:g} % of "
        "each side."
    )
    if keys.fit_sources:
        result.old_notes.append(
            f"For an object under {source_fit.LARGEST_WAVELENGTHS} wavelengths, sources fitted "
            "round it carry the field on beyond the scan, and the window takes what they leave."
        )
    result.old_warnings += keys.probe.warnings(samples.frequencies)
    result.add(checks.sampling(samples.step, samples.frequencies.max()))
    if len(samples.polarizations) == 1:
        result.old_warnings.append(
            "Only one polarisation is scanned: whatever is scattered into the other is missing."
        )
    cuts, summaries, misfits = [], [], {}
    for frequency in samples.frequencies.tolist():
        scale, misfits[frequency] = _scale(keys, sphere.scattered(keys, frequency), diameter)
        for number, aspect in enumerate(aspects):
            found = _CrossSection(keys, aspect.scattered(keys, frequency), scale)
            turned = (
                {}
                if aspect.turntable is None
                else {"turntable_deg": math.degrees(aspect.turntable)}
            )
            cuts.append(table(**turned, **found.rows()))
            directions = diagnostics.valid_directions(found.valid)
            peak = found.levels(*directions)["rcs_dbsm"].max() if directions.size else math.nan
            summaries.append(
                table(
                    **turned,
                    frequency_hz=frequency,
                    peak_rcs_dbsm=peak,
                    valid_angle_deg=math.degrees(found.valid.angle),
                    older_valid_angle_deg=found.older_angle,
                    sphere_misfit_db=misfits[frequency],
                )
            )
            if frequency == featured(samples.frequencies)[0] and number < _MOST_PLOTTED_ANGLES:
                at = f"at {hertz(frequency)}" + "".join(f", turned {a:g}°" for a in turned.values())
                result.headlines.append(
                    (f"{peak:.2f} dBsm".replace("-", "−"), f"highest in the valid region {at}")
                )
                result.plots += found.plots(cuts[-1], at, first=number == 0)
    result.tables = {"rcs": joined(cuts), "summary": joined(summaries)}
    ours, older = (result.tables["summary"][f"{x}valid_angle_deg"].min() for x in ("", "older_"))
    result.headlines.append(
        (f"{ours:.1f}°", f"valid angle; the older rule promises {older:.1f}°")
        if ours
        else checks.valid_headline(found.valid)
    )
    if not result.tables["rcs"]["valid"].any():
        result.old_warnings.append(
            "No direction in the cuts is valid. The scan is too small, too coarse or off centre."
        )
    worst = max(misfits, key=lambda frequency: misfits[frequency])
    text = (
        f"Sphere: once scaled, its scan is within {misfits[worst]:.2f} dB rms of the Mie series "
        f"over the valid region (worst at {hertz(worst)})."
    )
    if misfits[worst] > _WORST_SPHERE_DB:
        result.old_warnings.append(
            f"{text} Check its diameter, the illumination, and that the room stayed still."
        )
    else:
        result.old_notes.append(text)
    return result


def _scale(keys: ScatterKeys, sphere: Scan, diameter: float) -> tuple[float, float]:
    """The scale, and how badly the sphere then fits its theory, in dB."""
    far = keys.far(sphere, diameter)
    valid, wave = keys.valid(sphere, diameter), keys.illumination.wave
    scale = rcs.scale_from_sphere(far, diameter, wave, valid)
    directions = diagnostics.valid_directions(valid)
    if not directions.size:
        return scale, math.inf
    expected, measured = rcs.sphere_ratio(far, diameter, wave, *directions)
    return scale, float(
        decibels(1 + np.linalg.norm(scale * measured - expected) / np.linalg.norm(expected))
    )
