"""A run as its analysis gets it: the sweeps that count, without drift, and the suspect ones."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.drift.curve import Drift
from analysis.findings import Finding
from analysis.suspects import Cause
from lab.files.calibration import SolvedCalibration
from lab.runs.run import Run
from lab.runs.visits import Visit, compared_points, taken_again
from procedures.rows import Entry
from procedures.states import State
from procedures.steps import Purpose

DEFAULT_TOLERANCE_DB = -40.0
"""A change of 1 %, or 0.6°, counts, unless a plan says otherwise."""


class Choice(NamedTuple):
    set_aside: set[int]
    """The ids of sweeps that are newer than their step's sweep in use."""
    flags: dict[int, Cause]


def choose(entries: Sequence[Entry], suspects: Mapping[int, Cause]) -> Choice:
    """A newer sweep replaces an older one only if it is not suspect itself."""
    choice = Choice(set(), {})
    if not suspects:
        return choice
    seen: set[int] = set()
    for entry in entries:
        if entry.index is None or entry.step.reference:
            continue
        if entry.id not in suspects:
            choice.flags.pop(entry.index, None)
        else:
            if entry.index in seen:
                choice.set_aside.add(entry.id)
            if entry.index not in seen or entry.index in choice.flags:
                choice.flags[entry.index] = suspects[entry.id]
        seen.add(entry.index)
    return choice


@dataclass
class Review:
    stored: Run
    drift: Drift | None = None
    noise: float = 0.0
    """The rms on one reading."""
    visits: list[Visit] = field(default_factory=list)
    """Those that have all their points, as `drift` has them."""
    suspects: dict[int, Cause] = field(default_factory=dict)
    """Why no visit or repeat vouches for a sweep, by its id. `flag` adds to it."""
    left_out: set[int] = field(default_factory=set)
    """The flagged steps that the analysis does without, having two sound repeats or more."""
    times: dict[int, float] = field(default_factory=dict)
    """Bench time in seconds, by sweep id."""
    correction: SolvedCalibration | None = None
    play: float = 0.0
    """The change that backlash makes to a reading, as a share of the strongest."""
    has_new_play: bool = False
    """Whether that came during a fly scan."""
    tolerance: float = 0.0
    states_drift: bool = False
    """Whether the result's uncertainty holds `unexplained`."""
    why_no_visits: Finding | None = None
    """What a plan has to say in the place of the usual warning."""

    def at(self, state: State) -> "Review":
        """Of one state alone, with the drift and the flags that the whole run has shown."""
        run = self.stored.at(state)
        own = {entry.id: entry for entry in run.all_entries}
        visits = ({p: own[e.id] for p, e in visit.items() if e.id in own} for visit in self.visits)
        return replace(self, stored=run, visits=[visit for visit in visits if visit])

    @cached_property
    def _choice(self) -> Choice:
        return choose(self.stored.all_entries, self.suspects)

    @cached_property
    def run(self) -> Run:
        """The run, with each step's newest sweep that is vouched for, or else its first."""
        return self.stored.without(self.set_aside)

    @property
    def set_aside(self) -> set[int]:
        return self._choice.set_aside

    @property
    def flags(self) -> dict[int, Cause]:
        """Why a step of the plan has no sweep that is vouched for, by its number."""
        return self._choice.flags

    @property
    def last_fault(self) -> Cause | None:
        """What was wrong with the bench at the last visit."""
        return self.drift.faults[-1] if self.drift else None

    @property
    def is_blind_to_lost_steps(self) -> bool:
        """One point changes with a slip as it does with drift, or not at all."""
        return len({point.place for point in compared_points(self.visits)}) < 2

    def unexplained(self, entries: Sequence[Entry]) -> Floats:
        """For each sweep, the rms error from what cannot be told from drift, as a share of it."""
        if not self.drift:
            return np.zeros(len(entries))
        by_interval = np.append(
            np.where(self.drift.suspect_intervals, 0, self.drift.unexplained), 0
        )
        return by_interval[self.drift.intervals(self.times_of(entries))]

    def drift_errors(self, parameter: str | None = None) -> Floats | None:
        """At each frequency, the most that the correction may leave in that trace, or the first."""
        if not self.drift or len(self.drift.times) < 2:
            return None
        worst = math.hypot(self.drift.residue or 0, self.unexplained(self.measured).max(initial=0))
        if self.is_flown:  # the lag takes play out, but shifts the whole scan by half of it
            worst = math.hypot(worst, self.play / 2)
        noise = self.drift.noise.reshape(-1, len(self.stored.frequencies))
        row = self.stored.parameters.index(parameter) if parameter else 0
        return np.asarray(np.hypot(worst, noise[row]))

    def values(
        self, entries: Sequence[Entry], parameter: str, columns: slice = slice(None)
    ) -> Complexes:
        """As `Run.values`, without the drift and, given a calibration, the analyser's errors."""
        if not self.correction:
            return self._without_drift(entries, parameter, columns)
        terms = self.correction.terms
        raw = {name: self._without_drift(entries, name, columns) for name in terms.parameters}
        return terms.applied(raw, columns)[parameter]

    def _without_drift(self, entries: Sequence[Entry], parameter: str, columns: slice) -> Complexes:
        values = self.stored.values(entries, parameter, columns)
        if self.drift:
            # The drift has all parameters side by side, as `readings` gives them.
            count = len(self.stored.frequencies)
            first, end, _ = columns.indices(count)
            offset = count * self.stored.parameters.index(parameter)
            times = self.times_of(entries)
            for rows in self.stored.blocks(len(entries), end - first):
                values[rows] /= self.drift.gain(times[rows], slice(offset + first, offset + end))
        return values

    @property
    def measured(self) -> list[Entry]:
        """The sweep in use of each step that is no reference."""
        return [entry for entry in self.run.entries if not entry.step.reference]

    @property
    def is_flown(self) -> bool:
        """Whether any sweep in the result was taken in motion."""
        return any(entry.step.along for entry in self.measured)

    def times_of(self, entries: Sequence[Entry]) -> Floats:
        return np.array([self.times[entry.id] for entry in entries])

    def flag(self, entries: Iterable[Entry], cause: Cause) -> None:
        """A sweep that is already suspect keeps its cause."""
        for entry in entries:
            self.suspects.setdefault(entry.id, cause)
        for stale in ("_choice", "run"):
            vars(self).pop(stale, None)

    def readings(self, entries: Sequence[Entry]) -> Complexes:
        """Raw data with all parameters side by side, shaped (entry, parameter × frequency)."""
        return np.hstack([self.stored.values(entries, name) for name in self.stored.parameters])

    def pairs(
        self, purpose: Purpose, visits: Sequence[Visit] | None = None
    ) -> tuple[Complexes, Complexes]:
        """Readings of reference points, and those that their visits took again for this purpose."""
        found = taken_again(visits or self.visits, purpose)
        return self.readings([a for a, _ in found]), self.readings([b for _, b in found])


def relative_change(decibels: float) -> float:
    """A tolerance as a share of the reading: −40 dB is 0.01."""
    return float(10 ** (-abs(decibels) / 20))
