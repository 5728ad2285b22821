"""`analysis: radome`: a curved wall in two dimensions, by up to three methods."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, PlainValidator, model_validator

from analysis.arrays import Complexes, Flags, Floats
from analysis.formatting import hertz
from analysis.io.table import read_table
from analysis.radomes.two_d import contours, flat_wall
from analysis.radomes.two_d.contours import Contour
from analysis.radomes.two_d.flat_wall import FAILING_RADIUS, TRUSTED_RADIUS, Radome
from analysis.radomes.two_d.line_sources import LineAntenna
from analysis.radomes.two_d.moment_method import CONVERGED, moment_method
from analysis.units import LIGHT_SPEED, decibels
from lab.files import quantities
from lab.files.fields import (
    Angle,
    Angles,
    File,
    Frequency,
    Incident,
    Length,
    Model,
    OneOrMore,
    Positive,
    Size,
    Sizes,
)
from lab.files.layers import KnownLayers, describe, stack
from lab.measurements.base.job import Job
from lab.measurements.radome import plots
from lab.measurements.radome.plots import METHODS
from lab.reports.result import Result, Table, joined, table

_MOST_CASES = 5000
_KEYS = {
    "circle": {"radius"},
    "ogive": {"base", "length", "tip_radius"},
    "wedge": {"base", "length", "tip_radius"},
    "contour": {"file"},
}


class Bump(Model):
    chord: Size
    radius: Sizes
    at: Angle = 0.0
    """The scan angle at which the beam's axis meets its middle."""

    @model_validator(mode="after")
    def _spans_its_chord(self) -> Self:
        if min(self.radius) < self.chord / 2 * (1 - 1e-9):
            raise ValueError("radius must be at least half the chord")
        return self


class Shape(Model):
    kind: Literal["circle", "ogive", "wedge", "contour"]
    radius: Size | None = None
    base: Size | None = None
    length: Size | None = None
    tip_radius: Sizes | None = None
    file: File | None = None
    bump: Bump | None = None

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.model_fields_set - {"kind", "bump"} != _KEYS[self.kind] or not all(
            getattr(self, key) for key in _KEYS[self.kind]
        ):
            raise ValueError(f"kind: {self.kind} takes {', '.join(sorted(_KEYS[self.kind]))}")
        if self.base and self.length and self.tip_radius:
            if self.kind == "ogive" and self.length < self.base / 2:
                raise ValueError("an ogive's length must be at least half its base")
            if max(self.tip_radius) >= min(self.base / 2, self.length):
                raise ValueError("tip_radius must be below half the base, and below the length")
            if len(self.tip_radius) > 1 and self.bump and len(self.bump.radius) > 1:
                raise ValueError("only one of tip_radius and bump.radius can be a range")
        return self

    def _corners(self, tip: float) -> Complexes:
        if self.file:
            rows = read_table(self.file)
            return np.asarray((rows.numbers("x_mm") + 1j * rows.numbers("y_mm")) / 1000)
        if self.base and self.length:
            pointed = contours.ogive if self.kind == "ogive" else contours.wedge
            return pointed(self.base, self.length, tip)
        return contours.circle(self.radius or 0)

    def variants(self, pivot: float, wavelength: float) -> Iterator[tuple[Table, Contour]]:
        """Each with the column that tells it from the others, if there are others."""
        tips, bump = self.tip_radius or (0.0,), self.bump
        for tip in tips:
            plain = Contour.through(self._corners(tip), wavelength)
            mark = table(tip_radius_mm=1000 * tip) if len(tips) > 1 else {}
            if not bump:
                yield mark, plain
                continue
            for radius in bump.radius:
                corners = plain.bumped(pivot, bump.at, bump.chord, radius)
                own = table(bump_radius_mm=1000 * radius) if len(bump.radius) > 1 else mark
                yield own, Contour.through(corners, wavelength)


class AntennaSpec(Model):
    width: Size
    pivot: Length = 0.0
    arm: Length = 0.0
    taper: Literal["cosine", "uniform"] = "cosine"


Method = Literal["mom", "aisi", "rt"]
Methods = Annotated[
    tuple[Method, ...],
    OneOrMore,
    Field(min_length=1),
    AfterValidator(lambda m: (*dict.fromkeys(m),)),
]


class RadomeJob(Job):
    frequency: Frequency
    shape: Shape
    wall: Annotated[KnownLayers, Field(min_length=1)]
    antenna: AntennaSpec
    scan: Angles = (0.0,)
    polarization: Incident = "te"
    methods: Methods = ("aisi", "rt")
    memory: Annotated[float, PlainValidator(quantities.BYTES.parse), Positive] = 3.5e9

    @model_validator(mode="after")
    def _solvable(self) -> Self:
        if self.polarization == "tm" and "mom" in self.methods:
            raise ValueError("the method mom has E along the axis, which is polarization: te")
        radii = len(self.shape.tip_radius or [0]) * len(
            self.shape.bump.radius if self.shape.bump else [0]
        )
        if radii * len(self.scan) > _MOST_CASES:
            raise ValueError(f"scan and the radii make more than {_MOST_CASES} cases")
        return self

    def radomes(self) -> Iterator[tuple[Table, Radome]]:
        spec, wall = self.antenna, stack(self.wall, np.array([self.frequency]))
        antenna = LineAntenna(spec.width, spec.pivot, spec.arm, spec.taper == "cosine")
        for mark, contour in self.shape.variants(spec.pivot, LIGHT_SPEED / self.frequency):
            yield mark, Radome(self.frequency, contour, wall, antenna, self.polarization)

    def analyse(self) -> Result:
        result, radomes = Result("Radome"), list(self.radomes())
        result.banners.append(
            "This is a two-dimensional model: the radome is an endless cylinder of this cross "
            "section, and the antenna a strip. A body of revolution gives other figures."
        )
        for mark, radome in radomes:
            for method in self.methods:
                result.add(self._predict(radome, method, mark))
        rows, varied = dict(result.tables["radome"]), next(iter(radomes[0][0]), None)
        self._judge(result, rows)
        result.old_warnings += self._echo(radomes[0][1])
        best = next(method for method in METHODS if method in self.methods)
        own = {name: column[rows["method"] == best] for name, column in rows.items()}
        worst = int(own["transmission_percent"].argmin())
        result.headlines = list(_headlines(own, worst, METHODS[best], varied))
        shown = radomes[worst // len(self.scan)]
        result.plots = plots.plots(result.tables, *shown, own["scan_deg"][worst], varied)
        along = "E" if self.polarization == "te" else "H"
        result.old_notes += [
            f"At {hertz(self.frequency)}, with {along} along the axis. The wall, from the "
            f"antenna's side: {describe(self.wall)}.",
            "Transmission and phase delay compare the far field in the scan direction with the "
            "bare antenna's. Boresight error is the shift, towards larger scan angles, of the "
            "beam's centroid above half power.",
            "The fast methods follow no reflection, so their patterns lack the lobes that the "
            "wall mirrors.",
        ]
        return result

    def _predict(self, radome: Radome, method: Method, mark: Table) -> Result:
        scans, result = np.array(self.scan), Result("")
        bare = [radome.aperture(scan) for scan in scans]
        tightest = np.array([radome.tightest(scan) for scan in scans])
        if method == "mom":
            solution = moment_method(radome, scans, self.memory)
            covered, error = solution.covered, solution.error
            trusted = error < CONVERGED
        else:
            fast = flat_wall.ray_tracing if method == "rt" else flat_wall.surface_integration
            covered, error = [fast(radome, scan) for scan in scans], np.full(scans.shape, np.nan)
            trusted = tightest > TRUSTED_RADIUS
        found = flat_wall.figures(radome, scans, covered)
        amplitude = np.sqrt(found.transmission)
        result.tables["radome"] = table(
            method=method,
            **mark,
            scan_deg=np.degrees(scans),
            transmission_percent=100 * found.transmission,
            ipd_deg=np.degrees(found.phase_delay),
            boresight_error_mrad=1000 * found.boresight_error,
            trusted=trusted,
            least_radius_wavelengths=tightest,
            mesh_error_percent=200 * amplitude * error,
            mesh_error_deg=np.degrees(error / amplitude),
        )
        offsets = _pattern_angles(radome)
        result.tables["pattern"] = joined(
            table(
                method=method,
                **mark,
                scan_deg=math.degrees(scan),
                angle_deg=np.degrees(offsets),
                bare_db=decibels(without.far(scan + offsets)),
                covered_db=decibels(behind.far(scan + offsets)),
            )
            for scan, without, behind in zip(scans, bare, covered, strict=True)
        )
        return result

    def _echo(self, radome: Radome) -> list[str]:
        """In a closed shell, what the front wall reflects comes back from the rear wall."""
        returned = float(np.abs(radome.flat_wall(np.ones(1)).reflection[0]) ** 2)
        if not radome.contour.closed or returned < 0.01 or self.methods == ("mom",):
            return []
        return [
            f"The shell is closed and its wall reflects {100 * returned:.0f} %. The fast methods "
            "leave out the echo from the rear wall, which can be worth ten points or more where "
            "it returns along the beam, however gently the wall curves. Check with the method mom."
        ]

    def _judge(self, result: Result, rows: Table) -> None:
        fast, radius = rows["method"] != "mom", rows["least_radius_wavelengths"]

        def where(chosen: Flags) -> str:
            low, high = rows["scan_deg"][chosen].min(), rows["scan_deg"][chosen].max()
            return f"at {low:g}°" if low == high else f"between {low:g}° and {high:g}°"

        if (failing := fast & (radius <= FAILING_RADIUS)).any():
            result.old_warnings.append(
                f"The fast methods fail {where(failing)}: the wall in the beam has a radius of "
                f"only {radius[failing].min():.2g} wavelengths. Use the method mom there."
            )
        if (doubtful := fast & ~rows["trusted"] & ~failing).any():
            result.old_warnings.append(
                f"The fast methods are not trusted {where(doubtful)}: the wall in the beam has a "
                f"radius of {TRUSTED_RADIUS} wavelengths or less."
            )
        if (missed := np.isinf(radius)).any():
            result.old_warnings.append(f"The beam meets no wall {where(missed)}. Check the pivot.")
        if not fast.all():
            points, degrees = (rows[f"mesh_error_{u}"][~fast].max() for u in ("percent", "deg"))
            text = f"its last refinement changed up to {points:.2g} points and {degrees:.2g}°"
            if (open_ := ~fast & ~rows["trusted"]).any():
                result.old_warnings.append(
                    f"The moment method has not converged {where(open_)}: {text}. "
                    "Raise `memory`, or round sharp corners."
                )
            else:
                result.old_notes.append(f"The moment method has converged: {text}.")


def _pattern_angles(radome: Radome) -> Floats:
    """From the scan direction."""
    per_degree = max(math.ceil(radome.antenna.width / radome.wavelength / 10 - 1e-6), 2)
    return np.radians(np.linspace(-90, 90, 180 * per_degree + 1))


def _headlines(
    rows: Table, worst: int, method: str, varied: str | None
) -> Iterator[tuple[str, str]]:
    def where(row: int) -> str:
        radius = f", radius {rows[varied][row]:g} mm" if varied else ""
        doubt = "" if rows["trusted"][row] else ", not trusted"
        return f"at {rows['scan_deg'][row]:g}°{radius}{doubt}"

    lowest = f"lowest transmission, {where(worst)} ({method.lower()})"
    yield f"{rows['transmission_percent'][worst]:.1f} %", lowest
    errors = np.abs(rows["boresight_error_mrad"])
    if not np.isnan(errors).all():
        row = int(np.nanargmax(errors))
        yield f"{errors[row]:.1f} mrad", f"largest boresight error, {where(row)}"
    ends = dict.fromkeys(f"{end:.1f}°" for end in (rows["ipd_deg"].min(), rows["ipd_deg"].max()))
    yield " to ".join(ends), "insertion phase delay"
