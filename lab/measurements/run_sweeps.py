"""Sweeps of a run, as files for a job: without drift, and with what the run says against them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from analysis.arrays import Complexes
from analysis.findings import Finding, doubt, note, warning
from analysis.suspects import odd_repeats
from drivers.conditions import shown
from lab.errors import InputError
from lab.files import networks
from lab.files.quantities import any_quantity
from lab.files.run_choice import RunChoice, RunSweeps, is_at
from lab.measurements.base.plan import Plan, reviewed
from lab.measurements.kinds import stored_plan
from lab.runs.review import DEFAULT_TOLERANCE_DB, Review, relative_change
from lab.runs.review_result import doubts_of_drift
from lab.runs.run import Run
from procedures.rows import Entry

_MOST_LISTED = 12  # labels, or values of one axis, in a message


class SweepsOfRun:
    def __init__(self, run: Run, name: str) -> None:
        """Messages call the run by `name`."""
        self.run, self._name = run, name

    @cached_property
    def _plan(self) -> Plan | None:
        return stored_plan(self.run)

    @cached_property
    def _review(self) -> Review:
        self.run.verify()
        # A job's uncertainty does not take in what the run could not tell from drift.
        return replace(reviewed(self.run, self._plan), states_drift=False)

    def has(self, label: str | None) -> bool:
        return any(entry.step.label == label for entry in self.run.entries)

    def chosen(self, choice: RunChoice) -> list[Entry]:
        """Raises unless they are sweeps of one thing at one place, or given by number."""
        entries = self._review.run.entries
        if choice.label is not None:
            entries = [entry for entry in entries if entry.step.label == choice.label]
        if choice.sweeps:
            entries = [entry for entry in entries if entry.index in choice.sweeps]
        elif choice.label is None:
            entries = [entry for entry in entries if not entry.step.reference]
        entries = _at(entries, self.values_of(choice))
        if not entries or set(choice.sweeps) - {entry.index for entry in entries}:
            asked = str(choice).removeprefix(choice.run).lstrip(", ") or "sweeps"
            raise InputError(f"The run {self._name} has no {asked}. {self.contents()}")
        if choice.sweeps:  # the user vouches for them, and they are still held against each other
            return entries
        if choice.incidence is not None:
            entries = _at(entries, {"turntable": choice.incidence}) or entries
        if len({(entry.step.label, *_place(entry).items()) for entry in entries}) > 1:
            raise InputError(
                f"{self._name} is a run, and these sweeps of it are no repeats of one another:"
                f" {self._listed(entries)}. Choose among them, as in {{run: {self._name}, "
                "label: NAME, at: {turntable: 30 deg}}, or by their numbers under `sweeps`. To use "
                "them as a scan, write them to a file with `lab export`."
            )
        return entries

    def values_of(self, choice: RunChoice) -> dict[str, float]:
        """Of the axes and settings under `at`."""
        return {name: self._value(name, given) for name, given in choice.at.items()}

    def _value(self, name: str, given: object) -> float:
        number, unit = any_quantity(given)
        names = dict.fromkeys(known for entry in self.run.entries for known in _place(entry))
        if name not in names:
            raise InputError(
                f"The run {self._name} has no axis or setting {name}, only "
                f"{', '.join(names) or 'none'}."
            )
        if unit not in (None, wanted := self.run.unit_of(name)):
            raise InputError(f"at.{name} is {given!r}. Write it like {shown(0, wanted)}.")
        return number

    def contents(self) -> str:
        return f"It has {self._listed(self.run.entries) or 'none yet'}."

    def _listed(self, entries: Iterable[Entry]) -> str:
        by_label: defaultdict[str, list[Entry]] = defaultdict(list)
        for entry in entries:
            by_label[entry.step.label].append(entry)
        return _some([self._described(label, found) for label, found in by_label.items()], "; ")

    def _described(self, label: str, entries: Sequence[Entry]) -> str:
        """With the values of whatever differs among them."""
        places = [_place(entry) for entry in entries]
        text = f"{label or 'no label'} (sweeps {_some([str(entry.index) for entry in entries])})"
        for name in dict.fromkeys(name for place in places for name in place):
            values = dict.fromkeys(place.get(name) for place in places)
            if len(values) > 1 or name == "turntable" or name in self.run.units:
                unit = self.run.unit_of(name)
                listed = ["not set" if value is None else shown(value, unit) for value in values]
                text += f", at {name} = {_some(listed)}"
        return text

    def as_file(self, choice: RunChoice) -> RunSweeps:
        entries, findings = self._sound(self.chosen(choice), str(choice))
        values = self._values(entries)
        repeats = tuple(
            self._file(f"{choice} (sweep {entry.index})", entry, one)
            for entry, one in zip(entries, values, strict=True)
        )
        file = replace(self._file(str(choice), entries[0], values.mean(axis=0)), repeats=repeats)
        file.findings.extend([*findings, *self._about_the_run])
        return file

    def _values(self, entries: Sequence[Entry]) -> Complexes:
        """Shaped (entry, parameter, frequency)."""
        return np.stack([self._review.values(entries, name) for name in self.run.parameters], 1)

    def _sound(self, entries: list[Entry], name: str) -> tuple[list[Entry], list[Finding]]:
        """Suspect sweeps are left out if two others agree, as in a plate swap."""
        suspects = self._review.suspects
        causes = {entry.id: suspects[entry.id] for entry in entries if entry.id in suspects}
        if others := [entry for entry in entries if entry.id not in causes]:
            traces = self._values(others).reshape(len(others), -1)
            odd = odd_repeats(traces, relative_change(DEFAULT_TOLERANCE_DB), traces[0])
            causes |= {others[number].id: cause for number, cause in odd.items()}
        if not causes:
            return entries, []
        sound = [entry for entry in entries if entry.id not in causes]
        numbers = _some([str(entry.index) for entry in entries if entry.id in causes])
        reasons = ", ".join(dict.fromkeys(cause.value for cause in causes.values()))
        text = f"Of {name}, the sweeps {numbers} of the run {self._name} are suspect ({reasons})."
        if len(sound) > 1:
            return sound, [warning("suspect-sweeps-left-out", f"{text} The others are used.")]
        return sound or entries, [doubt("suspect-sweeps", f"{text} Measure them again.")]

    def _file(self, name: str, entry: Entry, values: Complexes) -> RunSweeps:
        """Its reader drops the zeros that stand for parameters that were not measured."""
        network = self.run.network(entry)
        for parameter, trace in zip(self.run.parameters, values, strict=True):
            network.s[:, int(parameter[1]) - 1, int(parameter[2]) - 1] = trace
        if self.run.settings.get("correction") == "off" or (self._plan and self._plan.calibration):
            network.comments = f"{network.comments}\nUncorrected"  # an analyser's own word for it
        _, content = networks.as_file(network)
        label = entry.step.label or self.run.folder.name
        return RunSweeps(name, content, label=label, turntable=entry.step.pose.get("turntable"))

    @cached_property
    def _about_the_run(self) -> list[Finding]:
        run, review = self.run, self._review
        has_visits = bool(review.drift and len(review.drift.times) > 1)
        drift = "Its drift is removed" if has_visits else "It has no visits that could show drift"
        text = (
            f"Sweeps are taken from the run {self._name}. {drift}. Several of one label are "
            "repeats, and are averaged where one file is asked for."
        )
        found = [note("sweeps-of-a-run", text), *doubts_of_drift(review)]
        if run.partial:
            text = f"The run {self._name} is {run.state}, and not complete. Let it finish first."
            found.append(doubt("run-partial", text))
        if not has_visits and len({entry.part for entry in run.entries}) > 1:
            text = (
                f"The run {self._name} was resumed, and nothing shows how the bench has drifted "
                "in between. Measure one label, such as the thru, before and after."
            )
            found.append(warning("resumed-without-reference", text))
        return found


def _place(entry: Entry) -> dict[str, float]:
    return dict(sorted({**entry.step.pose, **entry.step.settings}.items()))


def _at(entries: Sequence[Entry], wanted: Mapping[str, float]) -> list[Entry]:
    return [entry for entry in entries if is_at(_place(entry), wanted)]


def _some(texts: Sequence[str], between: str = ", ") -> str:
    more = len(texts) - _MOST_LISTED
    return between.join(texts[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")
