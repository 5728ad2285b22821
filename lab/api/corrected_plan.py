"""A run's plan with corrected keys: which are allowed, and what the report says of them."""

from contextlib import suppress
from typing import Any

import numpy as np

from analysis.findings import Finding, doubt, warning
from lab.api.corrections import UNREAD_KEY, Corrections
from lab.errors import InputError
from lab.files import key_paths
from lab.files.documents import Document, fingerprint
from lab.files.key_paths import Change, changes, spelt
from lab.files.trial import try_keys
from lab.files.yaml_text import as_yaml
from lab.measurements.base.plan import Plan
from lab.measurements.kinds import read_plan
from lab.measurements.planar.plan import ScanPlan
from lab.runs.run import PLAN, Run

# These follow from the antenna's size. They place the visits, and a turntable's derived grid,
# whose poses the record has.
_FREE_PARAMETERS = ("flank", "flanks", "grids")
_MOST_TRIED_ALONE = 100  # changes, to find the ones to blame; each needs the plan to be read


class CorrectedPlan:
    """The plan that a run is analysed with. Raises if it would have measured something else."""

    def __init__(self, run: Run, asked: Corrections) -> None:
        self._run = run
        self._recorded = run.document(PLAN)
        self.plan = self._as_measured = read_plan(self._recorded)
        self.document = document = asked.applied(run.folder, self._recorded)
        self.changes = _read_changes(self._recorded.data, document.data)
        if document is not self._recorded:
            self.plan = self._checked()
        if asked and run.partial:  # its analysis may not get far enough to meet a slip
            try_keys(self.plan, self.plan.sweep.frequencies, run.parameters)
            self.plan.advise()

    def _checked(self) -> Plan:
        if any(change.key == ("procedure",) for change in self.changes):
            raise _refusal(["procedure"])
        try:
            plan = self._read(self.document.data)
        except InputError:  # such a key is the better thing to name
            self._refuse_each_alone()
            raise
        if not self._measures_alike(plan):
            self._refuse_each_alone()
            raise _refusal([spelt(change.key) for change in self.changes])
        return plan

    def _read(self, data: dict[str, Any]) -> Plan:
        data = _on_the_grid_of(self._as_measured, data)
        return read_plan(self.document.changed(data, self.document.fetch))

    def _refuse_each_alone(self) -> None:
        refused = []
        for change in self.changes[:_MOST_TRIED_ALONE]:
            with suppress(InputError):  # it may be valid only together with another
                alone = self._read(key_paths.put(self._recorded.data, change.key, change.new))
                if not self._measures_alike(alone):
                    refused.append(spelt(change.key))
        if refused:
            raise _refusal(refused)

    def _measures_alike(self, plan: Plan) -> bool:
        old, new = _what_is_measured(self._as_measured), _what_is_measured(plan)
        return all(_same(old[name], new.get(name)) for name in old)

    @property
    def new_files(self) -> dict[str, str]:
        """The fingerprints of the files that the record lacks, or has with other contents."""
        old = {name: fingerprint(file) for name, file in self._recorded.files.items()}
        now = {name: fingerprint(file) for name, file in self.document.files.items()}
        return {name: mark for name, mark in now.items() if old.get(name) != mark}

    @property
    def is_corrected(self) -> bool:
        return bool(self.changes or self.new_files)

    @property
    def text(self) -> str:
        return as_yaml(self.document.data).decode()

    def findings(self) -> list[Finding]:
        found = self._about_edited_copy()
        if self.is_corrected:
            listed = [*map(str, self.changes)]
            listed += [f"a new file {name}, {mark}" for name, mark in self.new_files.items()]
            text = (
                f"Analysed with corrections to the plan: {'; '.join(listed)}. The record is "
                "unchanged, and `lab analyze RUN --as-recorded` goes back to it."
            )
            found.append(warning("keys-corrected", text))
        return found

    def not_applied(self, copy: dict[str, Any]) -> list[Change]:
        """The edits to a copy of the recorded plan that this plan does not follow."""
        edited = {change.key[0] for change in _read_changes(self._recorded.data, copy)}
        return [
            change
            for change in _read_changes(self.document.data, copy)
            if change.key[0] in edited and change not in _undone(self.changes)
        ]

    def _about_edited_copy(self) -> list[Finding]:
        """An edit is not applied by itself: in someone else's folder it could name any file."""
        path = self._run.folder / PLAN
        if not path.is_file():
            return []
        try:
            copy = Document.read(path).data
        except InputError as error:
            return [doubt("plan-edited", f"The run's copy of the plan has been edited. {error}")]
        unused = self.not_applied(copy)
        if not unused:
            return []
        text = (
            f"The run's {PLAN} has been edited, and this result does not follow it: "
            f"{'; '.join(map(str, unused))}. Apply that with `lab analyze RUN --plan RUN/{PLAN}`, "
            "or undo the edit."
        )
        return [doubt("plan-edited", text)]


def _undone(made: list[Change]) -> list[Change]:
    """How a copy differs that merely lacks these corrections."""
    return [Change(change.key, change.new, change.old) for change in made]


def _read_changes(old: dict[str, Any], new: dict[str, Any]) -> list[Change]:
    return [change for change in changes(old, new) if change.key[0] != UNREAD_KEY]


def _on_the_grid_of(measured: Plan, data: dict[str, Any]) -> dict[str, Any]:
    """A grid that was derived from `sector` stays, whatever the distance and the size turn out."""
    if not isinstance(measured, ScanPlan) or measured.x:
        return data
    x, y = measured.grid
    given = {key: value for key, value in data.items() if value is not None}
    return {"x": x.tolist(), "y": y.tolist(), "origin": {}} | given


def _what_is_measured(plan: Plan) -> dict[str, Any]:
    procedure = plan.build()
    names = procedure.parameter_objects().keys() - _FREE_PARAMETERS
    found = {f"parameter {name}": getattr(procedure, name) for name in names}
    found |= {key: getattr(plan, key, None) for key in plan.spent_keys}
    return found | {"pose": procedure.held, "conditions": (plan.vary, plan.log, plan.wait_for)}


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, np.ndarray):
        return np.array_equal(one, other)
    return bool(one == other)


def _refusal(keys: list[str]) -> InputError:
    return InputError(
        f"{', '.join(keys)} cannot be corrected, because that would change what was measured. "
        "Only keys that describe the measurement can, such as a distance, a thickness or a probe."
    )
