"""A stored run, opened for reading."""

import copy
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.tables import Table
from drivers.conditions import shown
from drivers.events import EventKind
from lab.errors import InputError, public_errors
from lab.files.documents import Document, PathName, as_path
from lab.runs.variables import Variable, what_varied
from procedures.record import Record
from procedures.rows import BYTES_PER_VALUE, Entry
from procedures.states import State, States
from procedures.steps import Step, roles_of, settings_of

if TYPE_CHECKING:
    import skrf
    import xarray

PLAN, BENCH = "plan.yaml", "bench.yaml"
SCRIPT = "script"
"""The `procedure` of a run that a session has written."""
MARKS = ("simulated", "partial")
"""What every export says of its run."""
CALIBRATE = "calibrate"
"""That of the standards that `lab calibrate` has measured."""
SET_ASIDE = "set_aside"
"""The record's list of sweeps that were measured again, and turned out no better."""
# Each of these keeps one block of a large run to some megabytes.
_ENTRIES_AT_ONCE = 5000
_VALUES_AT_ONCE = 200_000


class Run:
    """The run as it stood when it was opened. It holds no file open."""

    def __init__(self, folder: PathName) -> None:
        self.folder = as_path(folder, "A run's folder")
        self._verified = False
        self._first_id = 1
        with public_errors(), Record(self.folder) as record:
            status = record.status()
            self.state, self.done, self.total = status.state, status.done, status.total
            self.reason = status.reason
            self.format = record.format
            self._last_id = last = record.last_id()
            ends = [*record.entries(1, min(last, 1)), *record.entries(last, last)]
            self.period = (ends[0].time, ends[-1].time) if ends else None
            self.frequencies: Floats = np.array(record.get("frequencies", []), float)
            self.parameters: list[str] = record.get("requested")["parameters"]
            self.procedure: str = record.get("procedure")
            self.instruments: dict[str, str] = record.get("instruments", {})
            self.settings: dict[str, Any] = record.get("settings", {})
            self.software: dict[str, str] = record.get("software")
            self.simulated: bool = record.get("simulated") or any(
                "SIMULATED" in identity for identity in self.instruments.values()
            )
            self._set_aside = set(record.get(SET_ASIDE, []))
            self._withdrawn = record.withdrawn()
            self.rotary_axes = record.rotary_axes()
            self.units: dict[str, str] = record.get("units", {})
            self.repetition = States.stored(record.get("states"))
            self._only: tuple[float, ...] | None = None
            self.event_log = record.events()
            self.files = record.files()

    def __repr__(self) -> str:
        return f"<Run {self.folder}: {self.state}, {self.done} of {self.total} sweeps>"

    def __fspath__(self) -> str:
        """A run may be given wherever its folder may."""
        return str(self.folder)

    @property
    def partial(self) -> bool:
        return self.done < self.total or (self.state != "finished" and PLAN not in self.files)

    @property
    def events(self) -> list[tuple[float, str]]:
        """The time and the text of each event in `event_log`."""
        return [(event.time, event.text) for event in self.event_log]

    @property
    def is_corrected(self) -> bool | None:
        """Whether the analyser's own correction was on. None if it does not tell."""
        return {"on": True, "unverified": True, "off": False}.get(
            self.settings.get("correction", "")
        )

    @property
    def retries(self) -> int:
        return sum(event.kind is EventKind.RETRY for event in self.event_log)

    @cached_property
    def all_entries(self) -> list[Entry]:
        return [entry for batch in self.batches(self._first_id) for entry in batch]

    @cached_property
    def entries(self) -> list[Entry]:
        """For each step of the plan that is done, its newest sweep that was not set aside."""
        kept = (entry for entry in self.all_entries if entry.id not in self._set_aside)
        latest = {entry.index: entry for entry in kept if entry.index is not None}
        return [latest[index] for index in sorted(latest)]

    def without(self, ids: set[int]) -> "Run":
        """The same run, with these sweeps set aside and no others."""
        if ids == self._set_aside:
            return self
        other = copy.copy(self)
        other._set_aside = ids
        for stale in ("entries", "flown_axes"):
            vars(other).pop(stale, None)
        return other

    @property
    def states(self) -> list[State]:
        """The combinations under `vary` that the procedure was repeated for, if it was."""
        return [] if self._only else list(self.repetition.values)

    def unit_of(self, name: str) -> str:
        """Of a setting, a reading or an axis."""
        return self.units.get(name, "rad" if name in self.rotary_axes else "m")

    def at(self, state: State) -> Self:
        """The run as if only that one of its `states` had been measured."""
        if not self.states:
            raise InputError(
                f"{self.folder} was not repeated for several states. To pick a grid's values, use "
                "dataset(grid=True).sel(...)."
            )
        if state not in self.states:
            raise InputError(f"{self.folder} has no state {state}, only {self.states}.")
        other = copy.copy(self)
        other._only = only = tuple(state[name] for name in self.states[0])
        other.done, other.total = (counts[only] for counts in self._progress_by_state)
        other.all_entries = other._narrowed(self._entries_by_state[only])
        for stale in ("entries", "flown_axes"):
            vars(other).pop(stale, None)
        return other

    @cached_property
    def _entries_by_state(self) -> defaultdict[object, list[Entry]]:
        found: defaultdict[object, list[Entry]] = defaultdict(list)
        for entry in self.all_entries:
            found[self.repetition.of(entry.step)].append(entry)
        return found

    @cached_property
    def _progress_by_state(self) -> tuple[Counter[object], Counter[object]]:
        """How many of the steps that go into each one's result are done, and how many it has."""
        with public_errors(), Record(self.folder) as record:
            states = [None if s.reference else self.repetition.of(s) for s in record.steps()]
        return Counter(states[: self.done]), Counter(states)

    def _narrowed(self, entries: list[Entry]) -> list[Entry]:
        if not self._only:
            return entries
        own = (entry for entry in entries if self.repetition.of(entry.step) == self._only)
        return [replace(entry, step=self.repetition.own_step(entry.step)) for entry in own]

    def batches(self, start: int = 1) -> Iterator[list[Entry]]:
        """All sweeps but withdrawn ones, in order, in memory that does not grow with the run."""
        with public_errors(), Record(self.folder) as record:
            for first in range(start, self._last_id + 1, _ENTRIES_AT_ONCE):
                last = min(first + _ENTRIES_AT_ONCE - 1, self._last_id)
                kept = [e for e in record.entries(first, last) if e.id not in self._withdrawn]
                yield self._narrowed(kept)

    def newest(self, count: int) -> Self:
        """With only so many of its last sweeps as `entries`, for a look while it goes on."""
        other = copy.copy(self)
        other._first_id = max(self._last_id - count, 0) + 1
        return other

    def planned_steps(self) -> dict[int, Step]:
        """By their numbers, measured or not. A script has planned none."""
        with public_errors(), Record(self.folder) as record:
            steps = dict(enumerate(record.steps()))
        if not self._only:
            return steps
        own = (n for n, step in steps.items() if self.repetition.of(step) == self._only)
        return {number: self.repetition.own_step(steps[number]) for number in own}

    @cached_property
    def planned_positions(self) -> dict[str, Floats]:
        """Each axis's positions in the steps that go into the result, measured or not, rising."""
        poses = [step.pose for step in self.planned_steps().values() if not step.reference]
        return {role: np.unique([pose[role] for pose in poses]) for role in poses[0]}

    def verify(self) -> None:
        """Raises `InputError` if any stored sweep is damaged."""
        if not self._verified:
            with public_errors(), Record(self.folder) as record:
                record.verify(self._last_id)
            self._verified = True

    @cached_property
    def flown_axes(self) -> list[str]:
        return list(dict.fromkeys(e.step.along for e in self.entries if e.step.along))

    def positions(
        self, entries: Sequence[Entry], role: str, columns: slice = slice(None)
    ) -> Floats:
        """Where an axis was reported to be at each frequency point, shaped (entry, frequency)."""
        shares = (np.arange(len(self.frequencies)) + 0.5) / len(self.frequencies) - 0.5
        middles = np.array([entry.reported.get(role, np.nan) for entry in entries])
        travels = np.array([entry.travel if entry.step.along == role else 0 for entry in entries])
        return np.asarray(middles[:, None] + travels[:, None] * shares[columns])

    def document(self, name: str) -> Document:
        return Document.stored(name, self.files)

    def values(
        self, entries: Sequence[Entry], parameter: str, columns: slice = slice(None)
    ) -> Complexes:
        """Raw data shaped (entry, frequency). Only the frequencies asked for are read."""
        if parameter not in self.parameters:
            raise InputError(
                f"{self.folder} has no {parameter}, only {', '.join(self.parameters)}."
            )
        first, end, _ = columns.indices(len(self.frequencies))
        start = BYTES_PER_VALUE * (self.parameters.index(parameter) * len(self.frequencies) + first)
        values = np.empty((len(entries), end - first), complex)
        with public_errors(), Record(self.folder) as record:
            for row, entry in zip(values, entries, strict=True):
                row[:] = np.frombuffer(record.data(entry.id, start, row.nbytes), "<c16")
        return values

    def networks(self) -> list["skrf.Network"]:
        """One for each sweep, named by its label. Parameters that were not measured are zero."""
        self.verify()
        return [self.network(entry) for entry in self.entries]

    def network(self, entry: Entry) -> "skrf.Network":
        import skrf

        ports = max(int(digit) for parameter in self.parameters for digit in parameter[1:])
        s = np.zeros((len(self.frequencies), ports, ports), complex)
        for parameter in self.parameters:
            s[:, int(parameter[1]) - 1, int(parameter[2]) - 1] = self.values([entry], parameter)[0]
        others = {**entry.step.settings, **entry.readings}
        marks = [f"{mark.capitalize()} run." for mark in MARKS if self.marks()[mark]]
        stated = [f"{name} = {shown(at, self.unit_of(name))}" for name, at in others.items()]
        units = {f"{name}_unit": self.unit_of(name) for name in others}
        return skrf.Network(
            frequency=skrf.Frequency.from_f(self.frequencies, unit="Hz"),
            s=s,
            name=entry.step.label or f"sweep-{entry.index}",
            params={**units, **entry.reported, **others, "time": entry.time},
            comments="\n".join([*marks, *stated]),
        )

    def axes_of(self, steps: Sequence[Step]) -> list[Variable]:
        return self.variables(roles_of(steps), steps)

    def settings_of(self, steps: Sequence[Step]) -> list[Variable]:
        return self.variables(settings_of(steps), steps)

    def variables(self, names: Iterable[str], steps: Sequence[Step]) -> list[Variable]:
        """Those axes and settings."""
        each = [{**step.pose, **step.settings} for step in steps]
        return [Variable.among(name, each, self.unit_of(name)) for name in names]

    def readings_of(self, entries: Sequence[Entry]) -> list[Variable]:
        each = [entry.readings for entry in entries]
        names = dict.fromkeys(name for readings in each for name in readings)
        return [Variable.among(name, each, self.unit_of(name)) for name in names]

    def scenes_of(self, steps: Sequence[Step]) -> Variable:
        """By the plan's own names, which are the same in every state."""
        names = [self.repetition.own_scene(step.scene) for step in steps]
        return Variable("scene", np.array(names, object))

    def varied_in(self, steps: Sequence[Step]) -> list[Variable]:
        """What tells these steps apart, slowest first."""
        numbers = [*self.settings_of(steps), *self.axes_of(steps)]
        return what_varied(numbers, self.scenes_of(steps), steps)

    def dataset(self) -> "xarray.Dataset":
        """Each parameter by sweep and frequency, with all else that is known of each sweep."""
        self.verify()
        data = self.without_traces()
        by_both = ("sweep", "frequency")
        for name in self.parameters:
            data[name] = by_both, self.values(self.entries, name)
        for role in self.flown_axes:
            units = {"units": self.unit_of(role)}
            data[f"{role}_at"] = by_both, self.positions(self.entries, role), units
        return data

    def without_traces(self) -> "xarray.Dataset":
        """The dataset but for what grows with the frequencies."""
        import xarray

        entries = self.entries
        steps = [entry.step for entry in entries]
        coordinates = [
            Variable("sweep", np.array([entry.index for entry in entries], int)),
            Variable("label", np.array([step.label for step in steps], object)),
            Variable("reference", np.array([step.reference for step in steps], bool)),
            Variable("time", np.array([entry.time for entry in entries], float)),
            self.scenes_of(steps),
            Variable("purpose", np.array([step.purpose.value for step in steps], object)),
            *self.places_of(entries),
            *self.settings_of(steps),
        ]
        return xarray.Dataset(
            {one.name: ("sweep", one.values, one.attributes) for one in self.readings_of(entries)},
            {"frequency": ("frequency", self.frequencies, {"units": "Hz"})}
            | {one.name: ("sweep", one.values, one.attributes) for one in coordinates},
            self.marks(),
        )

    def places_of(self, entries: Sequence[Entry]) -> Iterator[Variable]:
        """Each axis as it was commanded, and then as it was reported."""
        reported = [entry.reported for entry in entries]
        for axis in self.axes_of([entry.step for entry in entries]):
            yield axis
            found = Variable.among(axis.name, reported, axis.unit)
            yield replace(found, name=f"{axis.name}_reported")

    def blocks(self, count: int, width: int | None = None) -> list[slice]:
        """Slices of that many sweeps, each small enough to hold in memory as text."""
        size = max(_VALUES_AT_ONCE // (width or len(self.frequencies)), 1)
        return [slice(start, min(start + size, count)) for start in range(0, count, size)]

    def marked(self, rows: Table, *marks: str) -> Table:
        """The table with a column for each of these marks."""
        count = len(next(iter(rows.values())))
        return rows | {mark: np.full(count, self.marks()[mark]) for mark in marks}

    def marks(self) -> dict[str, str | int]:
        return {
            "procedure": self.procedure,
            "state": self.state,
            "simulated": int(self.simulated),
            "partial": int(self.partial),
        }
