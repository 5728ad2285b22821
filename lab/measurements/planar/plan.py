"""What plans share that move a probe over a plane."""

import math
import threading
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.formatting import hertz
from analysis.planar.validity import ValidRegion, smallest_scan
from analysis.units import LIGHT_SPEED
from lab.files.fields import Axis, Lengths, OneOrMore
from lab.measurements.base.plan import MOST_SWEEPS, Plan
from lab.measurements.planar import checks
from lab.measurements.planar.fly_lag import Lag
from lab.measurements.planar.keys import Samples, ScanKeys
from lab.measurements.planar.plots import draw_fields
from lab.measurements.planar.sections import ScanReference, Sector
from lab.reports.result import Plot, Result, Table, table
from lab.runs.review import Review, review_references
from lab.runs.run import Run
from procedures.record import Entry
from procedures.steps import ScanScene

if TYPE_CHECKING:
    from procedures.planar_scan import PlanarScan

_BLOCK_BYTES = 32e6  # of raw data; two blocks are in memory at once
_WEAK_REFERENCE = 0.1
_SHORTEST_FLIGHT = 8


class ScanPlan(Plan, ScanKeys):
    x: Lengths | None = None
    y: Lengths | None = None
    sector: Sector | None = None
    polarizations: Annotated[tuple[Axis, ...], OneOrMore, Field(min_length=1)] = ("x", "y")
    mode: Literal["step", "fly"] = "step"
    path: Literal["serpentine", "one-way"] = "serpentine"
    reference: ScanReference = ScanReference()

    @field_validator("x", "y")
    @classmethod
    def _regular(cls, positions: tuple[float, ...] | None) -> tuple[float, ...] | None:
        steps = np.diff(positions or ())
        if not steps.size or not steps[0] or np.ptp(steps) > 1e-7 * abs(steps[0]):
            raise ValueError("a scan needs two or more positions, in equal steps")
        return positions

    @model_validator(mode="after")
    def _has_a_grid(self) -> Self:
        if not (self.x and self.y) and (self.x or self.y or not self.sector):
            raise ValueError("give both x and y, or else the sector that must be valid")
        if len(set(self.polarizations)) < len(self.polarizations):
            raise ValueError("polarizations names one twice")
        if self.mode == "fly" and len(self.grid[0]) < _SHORTEST_FLIGHT:
            raise ValueError(f"mode: fly needs {_SHORTEST_FLIGHT} or more points along x")
        if {"x", "y"} & self.pose.keys():
            raise ValueError("pose cannot hold x or y, which the scan moves")
        sweeps = math.prod(map(len, self.grid)) * len(self.polarizations) * len(self.scenes)
        if sweeps > MOST_SWEEPS:
            raise ValueError(f"the scan has {sweeps} sweeps, above the limit of {MOST_SWEEPS}")
        return self

    @property
    @abstractmethod
    def size(self) -> float:
        """Of the antenna or target."""

    @property
    def flat(self) -> float:
        """The share of each side that no window tapers."""
        return 1.0

    @property
    def scenes(self) -> Sequence[ScanScene]:
        return [ScanScene()]

    @cached_property
    def grid(self) -> tuple[Floats, Floats]:
        """Rising, in the scanner's coordinates."""
        if self.x and self.y:
            return np.sort(self.x), np.sort(self.y)
        assert self.sector
        derive = partial(
            smallest_scan,
            size=self.size,
            distance=self.distance,
            wavelength=LIGHT_SPEED / self.sweep.stop,
            flat=self.flat,
        )
        x, y = self.centre(np.zeros(1), np.zeros(1))
        return x + derive(self.sector.x), y + derive(self.sector.y)

    def centre(self, x: Floats, y: Floats) -> tuple[float, float]:
        """A derived scan lies round the antenna, which is at the scanner's zero."""
        return super().centre(x, y) if self.x or self.origin else (0.0, 0.0)

    def make_procedure(self) -> "PlanarScan":
        from procedures.planar_scan import PlanarScan

        (x, y), reference = self.grid, self.reference
        return PlanarScan(
            x=self.x or tuple(x.tolist()),
            y=self.y or tuple(y.tolist()),
            polarizations=" ".join(self.polarizations),
            fly=self.mode == "fly",
            serpentine=self.path == "serpentine",
            scenes=tuple(self.scenes),
            reference_x=float(x.mean()) if reference.x is None else reference.x,
            reference_y=float(y.mean()) if reference.y is None else reference.y,
            flank=0.4 * self.size,
            reference_interval=reference.every,
        )

    def advise(self) -> Result:
        (x, y), wavelength = self.grid, LIGHT_SPEED / self.sweep.stop
        advice = checks.sampling(max(x[1] - x[0], y[1] - y[0]), self.sweep.stop)
        advice.old_warnings += self.probe.warnings(self.sweep.frequencies)
        if self.survey:
            self.survey(x[:, None], y)  # does it cover the scan?
        if not self.x:
            spans = (
                f"{name} from {1000 * a[0]:.1f} to {1000 * a[-1]:.1f} mm in {len(a)} points"
                for name, a in zip("xy", self.grid, strict=True)
            )
            advice.old_notes.insert(0, f"The smallest scan for the sector: {', '.join(spans)}.")
        at_x, at_y = self.centre(x, y)
        valid = ValidRegion.of(x - at_x, y - at_y, self.size, self.distance, wavelength, self.flat)
        planes = (valid.x_angles, valid.y_angles)
        text = "Valid from {:.1f}° to {:.1f}° in x, and from {:.1f}° to {:.1f}° in y.".format(
            *np.degrees(planes).flat
        )
        if any(low >= high for low, high in planes):
            advice.old_warnings.append(
                "The scan is smaller than the antenna or target: no direction will be valid."
            )
        elif np.ptp(planes, axis=1).min() < np.radians(2):
            advice.old_warnings.append(f"{text} That is next to nothing: is `distance` right?")
        elif (
            self.sector
            and ((np.subtract((self.sector.x, self.sector.y), planes) * (-1, 1)) > 1e-9).any()
        ):
            advice.old_warnings.append(f"{text} That does not cover the sector.")
        else:
            advice.old_notes.append(text)
        if self.distance < (longest := LIGHT_SPEED / self.sweep.start):
            advice.old_warnings.append(
                f"The probe is {self.distance / longest:.2f} wavelengths away at "
                f"{hertz(self.sweep.start)}. Under one, reactive fields alias and the probe "
                "loads the antenna."
            )
        return advice

    def review(self, run: Run) -> Review:
        review = review_references(run, self.reference.share)
        # Play shows at the last thorough visit of a part, whenever it began.
        closing = f"return {self.polarizations[-1]}"
        for part, visit in {v[closing].part: v for v in review.visits if closing in v}.items():
            outward, inward = review.pairs("flank", "return", [visit])
            strong = review.pairs("middle", "again", [visit])[0]
            allowed = (self.reference.share / 2 * np.linalg.norm(strong)) ** 2
            if (
                strong.size
                and np.linalg.norm(outward - inward) ** 2
                > allowed + 12 * review.noise**2 * outward.size
            ):
                review.flag(_reached_downwards(run, part), "backlash")
        return review

    def placed(
        self, entries: Sequence[Entry], scene: ScanScene
    ) -> tuple[list[Entry], tuple[Any, ...]]:
        """A scene's sweeps, and their indices by polarisation, x and y."""
        labels = [scene.label(polarization) for polarization in self.polarizations]
        entries = [e for e in entries if not e.step.reference and e.step.label in labels]
        indices = [
            np.round([(e.step.pose[role] - axis[0]) / (axis[1] - axis[0]) for e in entries]).astype(
                int
            )
            for role, axis in zip("xy", self.grid, strict=True)
        ]
        return entries, (np.array([labels.index(e.step.label) for e in entries], int), *indices)

    def samples(self, review: Review, scene: ScanScene) -> Samples:
        """Without drift. Points that a partial run lacks are zero."""
        run, (x, y) = review.run, self.grid
        entries, where = self.placed(run.entries, scene)
        if not entries:
            raise DataError(f"No point of the {scene.name or 'scan'} has been measured yet.")
        width = max(int(_BLOCK_BYTES / len(self.scenes) / (16 * len(entries))), 1)
        held, reading = dict[int, Complexes](), threading.Lock()

        def values(number: int) -> Complexes:
            block, column = divmod(number, width)
            fields = np.zeros((len(self.polarizations), len(x), len(y)), complex)
            with reading:
                if block not in held:
                    for old in list(held)[:-1]:  # another thread may yet want the last
                        del held[old]
                    columns = slice(block * width, (block + 1) * width)
                    held[block] = review.values(entries, run.parameters[0], columns)
                fields[where] = held[block][:, column]
            return fields

        lag = Lag.of(run) if self.mode == "fly" else None
        astray = np.zeros((3, len(self.polarizations), len(x), len(y)))
        astray[:2, *where] = [[e.reported[r] - e.step.pose[r] for e in entries] for r in "xy"]

        def offsets(number: int) -> Floats:
            own = astray.copy()
            if lag:
                own[0, *where] = lag.offsets(entries, slice(number, number + 1))[:, 0]
            return own

        grid = x, y, run.frequencies, self.polarizations
        return Samples(
            scene.name or "the scan", *grid, values, offsets, [lag.note()] if lag else []
        )

    def run_warnings(self, review: Review, samples: Samples) -> list[str]:
        warnings, run = [], review.run
        if run.partial:
            warnings.append(
                "Points that are not yet measured count as zero, which distorts every figure."
            )
        middle = len(run.frequencies) // 2
        strong = np.abs(review.pairs("middle", "again")[0][:, middle])
        if strong.size and strong.max() < _WEAK_REFERENCE * np.abs(samples.values(middle)).max():
            warnings.append(
                "The reference point is more than 20 dB below the strongest field, so the drift "
                "correction is noisy. Put `reference.x` and `reference.y` in the beam."
            )
        return warnings

    def preview(self, run: Run) -> Result:
        result = Result(
            "Scan in progress", headlines=[(f"{run.done} of {run.total}", "sweeps measured")]
        )
        middle, shown = len(run.frequencies) // 2, None
        fields = np.empty((len(self.polarizations), *map(len, self.grid)), complex)
        for batch, scene in ((batch, scene) for batch in run.batches() for scene in self.scenes):
            entries, where = self.placed(batch, scene)
            if entries:
                if scene != shown:
                    fields[:], shown = np.nan, scene
                fields[where] = run.values(entries, run.parameters[0], slice(middle, middle + 1))[
                    :, 0
                ]
        if shown:
            draw = partial(
                draw_fields, *self.grid, dict(zip(self.polarizations, fields, strict=True)), 60
            )
            caption = (
                f"The {shown.name or 'near field'} at {hertz(run.frequencies[middle])}, so far."
            )
            result.plots.append(Plot(caption, draw, 3))
        return result

    def export_rows(self, run: Run) -> Iterator[Table]:
        """A scan table, with one row for each planned point and frequency."""
        entries = [entry for entry in run.entries if not entry.step.reference]
        if not entries:
            raise DataError("No point of the scan has been measured yet.")
        lag = Lag.of(run) if self.mode == "fly" else None
        for block in run.blocks(len(entries)):
            steps = [entry.step for entry in entries[block]]
            labels = np.array([step.label.rpartition(" ") for step in steps])
            for parameter in run.parameters:
                values = run.values(entries[block], parameter)
                yield table(
                    x_mm=[[1000 * step.pose["x"]] for step in steps],
                    y_mm=[[1000 * step.pose["y"]] for step in steps],
                    polarization=labels[:, 2:],
                    frequency_hz=run.frequencies,
                    re=values.real,
                    im=values.imag,
                    **({"dx_mm": 1000 * lag.offsets(entries[block])} if lag else {}),
                    **({"scene": labels[:, :1]} if len(self.scenes) > 1 else {}),
                    **({"parameter": parameter} if len(run.parameters) > 1 else {}),
                )


def _reached_downwards(run: Run, part: int) -> list[Entry]:
    """The sweeps of that part, still in use, at which x or y had last moved down."""
    current, found = {entry.id for entry in run.entries}, []
    at, down = dict.fromkeys("xy", math.inf), dict.fromkeys("xy", True)
    for entry in (entry for entry in run.all_entries if entry.part == part):
        for role in "xy":
            if (position := entry.step.pose[role]) != at[role]:
                at[role], down[role] = position, position < at[role]
        down["x"] &= not entry.step.speed  # in flight, play is removed with the lag
        if any(down.values()) and entry.id in current and not entry.step.reference:
            found.append(entry)
    return found
