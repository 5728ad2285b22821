"""A run's reference sweeps, turned into a drift correction and a list of suspect sweeps."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.drift import Drift, follow_drift
from analysis.noise import noise_between
from analysis.units import DB_PER_NEPER
from lab.files.calibration import Correction
from lab.reports.result import Plot, Result, table
from lab.runs.run import Run
from procedures.record import Entry
from procedures.steps import scene_of, shows_lag

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A longer break counts as this long: what changed during a night's pause is no gentle drift.
_LONGEST_GAP_S = 120.0
Visit = dict[str, Entry]
REASONS = {
    "jump": "the reference changed abruptly, as when a cable or connector is loose",
    "lost steps": "the reference points had moved, as after lost steps or a wrong --position",
    "unseated": "they differ from the plate's other repeats, as when it does not seat",
    "repeats": "the plate's repeats disagree, and nothing shows which is right",
    "backlash": "a point reads differently from either side, which suggests backlash",
}


@dataclass
class Review:
    run: Run
    drift: Drift | None = None
    noise: float = 0.0
    """The rms on one reading."""
    visits: list[Visit] = field(default_factory=list)
    flags: dict[int, str] = field(default_factory=dict)
    """Why a step of the plan is suspect, by its number."""
    times: dict[int, float] = field(default_factory=dict)
    """Bench time in seconds, by sweep id."""
    correction: Correction | None = None

    def values(
        self, entries: Sequence[Entry], parameter: str, columns: slice = slice(None)
    ) -> Complexes:
        """As `Run.values`, without the drift and, given a calibration, the analyser's errors."""
        if not self.correction:
            return self._steady(entries, parameter, columns)
        terms = self.correction.terms
        raw = {name: self._steady(entries, name, columns) for name in terms.parameters}
        return terms.applied(raw, columns)[parameter]

    def _steady(self, entries: Sequence[Entry], parameter: str, columns: slice) -> Complexes:
        values = self.run.values(entries, parameter, columns)
        if self.drift:
            first, end, _ = columns.indices(count := len(self.run.frequencies))
            offset, times = count * self.run.parameters.index(parameter), self._times(entries)
            for rows in self.run.blocks(len(entries), end - first):
                values[rows] /= self.drift.gain(times[rows], slice(offset + first, offset + end))
        return values

    def _times(self, entries: Sequence[Entry]) -> Floats:
        return np.array([self.times[entry.id] for entry in entries])

    def flag(self, entries: Sequence[Entry], reason: str) -> None:
        self.flags |= {entry.index: reason for entry in entries if entry.index is not None}

    def readings(self, entries: Sequence[Entry]) -> Complexes:
        """All parameters side by side."""
        return np.hstack([self.run.values(entries, p) for p in self.run.parameters])

    def pairs(
        self, one: str, other: str, visits: Sequence[Visit] | None = None
    ) -> tuple[Complexes, Complexes]:
        """Readings of two reference points from the same visits, in the same polarisation."""
        found = [
            (entry, visit[twin])
            for visit in visits or self.visits
            for label, entry in visit.items()
            if label.startswith(f"{one} ") and (twin := label.replace(one, other, 1)) in visit
        ]
        return self.readings([a for a, _ in found]), self.readings([b for _, b in found])

    def result(self) -> Result:
        result = Result("Drift")
        if (drift := self.drift) and len(drift.times) > 1:
            decibels, degrees = DB_PER_NEPER * drift.overall.real, np.degrees(drift.overall.imag)
            result.tables["drift"] = table(time_s=drift.times, gain_db=decibels, phase_deg=degrees)
            result.old_notes.append(
                f"Drift: {len(drift.times)} visits to the reference span {np.ptp(decibels):.3f} dB "
                f"and {np.ptp(degrees):.2f}°. It is removed at each frequency."
            )
            caption = (
                "Drift of the reference, which has been removed. Suspect intervals are shaded."
            )
            result.plots.append(Plot(caption, lambda figure: _draw(figure, drift), 2.4))
        flagged = [entry for entry in self.run.entries if entry.index in self.flags]
        result.tables["flags"] = table(
            sweep=np.array([entry.index for entry in flagged], int),
            row=np.array([entry.step.row for entry in flagged], int),
            label=np.array([entry.step.label for entry in flagged], str),
            reason=np.array([self.flags[entry.index or 0] for entry in flagged], str),
        )
        for reason in dict.fromkeys(self.flags.values()):
            cure = "Set `backlash` in the bench file" if reason == "backlash" else "Check the bench"
            result.old_warnings.append(
                f"{list(self.flags.values()).count(reason)} sweeps are suspect: {REASONS[reason]}. "
                f"They are listed in flags.csv. {cure}, then measure them again with "
                "`lab resume RUN --redo`."
            )
        if again := sum(e.index is not None for e in self.run.all_entries) - len(self.run.entries):
            result.old_notes.append(
                f"{again} sweeps were flagged and measured again. The newer ones are used; "
                "the record keeps both."
            )
        return result


def review_references(run: Run, tolerance: float) -> Review:
    stamps = np.array([entry.time for entry in run.all_entries])
    elapsed = np.cumsum(np.clip(np.diff(stamps, prepend=stamps[:1]), 1e-6, _LONGEST_GAP_S))
    ids = [entry.id for entry in run.all_entries]
    review = Review(
        run, visits=_visits(run.all_entries), times=dict(zip(ids, elapsed, strict=True))
    )
    # Only points that every whole visit has, and reaches from the same side, can be compared.
    labels = max(([*visit] for visit in review.visits), key=len, default=[])
    if len(labels) > 1:
        labels = [label for label in labels if label.startswith(("middle ", "again ", "flank "))]
    visits = [visit for visit in review.visits if visit.keys() >= set(labels)]
    if not (visits and labels):
        return review
    entries = [visit[label] for visit in visits for label in labels]
    readings = review.readings(entries).reshape(len(visits), len(labels), -1)
    if any(label.startswith("again ") for label in labels) and len(labels) > 1:
        first, second = review.pairs("middle", "again")
        review.noise = float(np.sqrt(np.median(np.abs(first - second) ** 2) / (2 * np.log(2))))
    elif len(visits) > 1:
        review.noise = float(np.median([noise_between(*pair) for pair in pairwise(readings[:, 0])]))
    times = review._times(entries).reshape(len(visits), -1).mean(axis=1)
    trusted = _trusted([visit[labels[0]] for visit in visits], run.unlocated_parts)
    review.drift = follow_drift(times, readings, trusted, review.noise, tolerance)
    measured = [entry for entry in run.entries if not entry.step.reference]
    for entry, reason in zip(measured, review.drift.reasons(review._times(measured)), strict=True):
        if reason:
            review.flag([entry], reason)
    return review


def _trusted(visits: Sequence[Entry], unlocated: Sequence[int]) -> list[int]:
    """For each visit, the one to its scene that came soonest after the position was last found."""
    scenes = [tuple(sorted(scene_of(visit.step).items())) for visit in visits]
    best: dict[object, int] = {}
    for number, (visit, scene) in enumerate(zip(visits, scenes, strict=True)):
        if scene not in best or (
            visits[best[scene]].part < visit.part and visit.part not in unlocated
        ):
            best[scene] = number
    return [best[scene] for scene in scenes]


def _visits(entries: Sequence[Entry]) -> list[Visit]:
    visits: list[Visit] = []
    part = None  # of the sweep before, if that belonged to a visit
    for entry in entries:
        visiting = entry.step.reference and not shows_lag(entry.step)
        if visiting:
            if part != entry.part or entry.step.label in visits[-1]:
                visits.append({})
            visits[-1][entry.step.label] = entry
        part = entry.part if visiting else None
    return visits


def _draw(figure: "Figure", drift: Drift) -> None:
    minutes = drift.times / 60
    suspect = drift.jumps | drift.moved[:-1] | drift.moved[1:]
    curves = (DB_PER_NEPER * drift.overall.real, np.degrees(drift.overall.imag))
    for axes, curve, label in zip(
        figure.subplots(1, 2), curves, ("Gain (dB)", "Phase (°)"), strict=True
    ):
        axes.plot(minutes, curve, "o-", markersize=3)
        axes.set(xlabel="Time (min)", ylabel=label)
        least = 0.01 if "dB" in label else 0.1  # noise must not fill the frame
        axes.set_ylim(
            curve.min() - max(least, np.ptp(curve) / 10),
            curve.max() + max(least, np.ptp(curve) / 10),
        )
        for index in np.flatnonzero(suspect):
            axes.axvspan(
                minutes[index], minutes[index + 1], color="tab:red", alpha=0.15, linewidth=0
            )
