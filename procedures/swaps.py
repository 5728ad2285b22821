"""What a run tells an operator who moves axes by hand, and going back one plate.

Sweeps that the operator takes back are withdrawn: they stay in the record, and count for nothing.
"""

import cmath
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import islice, takewhile

import numpy as np

from drivers.axes import Pose, moving
from drivers.errors import BenchError
from drivers.layout import Layout
from drivers.motion.manual import Cue, Person
from drivers.protocols import Checkpoint
from drivers.sweep import SweepSettings
from procedures.record import Record, WriteError
from procedures.rows import BYTES_PER_VALUE, Entry
from procedures.steps import NumberedStep, Step

_FOR_ZERO = 1e-15  # so that a reading of nothing has a level


class Implausible(BenchError):
    """The last sweeps show that no result can come. An operator may yet take them back."""


@dataclass
class Agenda:
    """The steps of one part of a run, and how far it has come."""

    work: list[NumberedStep]
    planned: list[Step]
    """All steps of the plan, by their number."""
    is_redo: bool = False
    pace: Mapping[int, float] = field(default_factory=dict)
    """As `BenchProcedure.paced_steps` gives it."""
    position: int = 0
    """How many steps of `work` are measured."""


class Swaps:
    """The `Guide` of a run. A script has no `agenda`, so it has no count and no way back."""

    def __init__(
        self,
        layout: Layout,
        record: Record,
        settings: SweepSettings,
        await_commit: Callable[[], None],
        heed_pause: Checkpoint,
    ) -> None:
        self.agenda: Agenda | None = None
        self._layout, self._record, self._settings = layout, record, settings
        self._await_commit, self._heed_pause = await_commit, heed_pause
        self._roles = [role for role, axis in layout.axes.items() if axis.by_hand]
        self._numbers: list[int] = []
        self._asked_for_a_visit = False

    def by_hand(self, pose: Pose) -> dict[str, float]:
        return {role: pose[role] for role in self._roles if role in pose}

    @contextmanager
    def awaiting(self, request: str) -> Iterator[Checkpoint]:
        self._await_commit()
        self._record.set_awaited(request)
        try:
            yield self._heed_pause
        finally:
            with suppress(WriteError):  # the next sweep will meet that too
                self._record.set_awaited(None)

    def cue(self, pose: Pose) -> Cue:
        self._await_commit()
        self._asked_for_a_visit = False
        last = next(self._record.latest_entries(), None)
        number = self._count(self.agenda, pose) if self.agenda and pose else ""
        if last is None:
            return Cue(number, self._plate_at(pose))
        back_to = self._name(last.step, self._stay(last.step)) if self._may_withdraw(last) else ""
        return Cue(number, self._plate_at(pose), self._reading(last), back_to)

    @contextmanager
    def last_chance(self, operator: Person | None, checkpoint: Checkpoint) -> Iterator[None]:
        """When the block is done, or finds a plate `Implausible`, the operator may go back."""
        has_plates = self.agenda and "changer" in self.by_hand(self.agenda.planned[-1].pose)
        try:
            yield
        except Implausible as error:
            if operator and has_plates:
                operator.offer_going_back(checkpoint, str(error))
            raise
        if operator and has_plates:
            operator.offer_going_back(checkpoint)

    def go_back(self) -> tuple[str, bool]:
        """Withdraw the last plate's sweeps, and put its steps on the agenda again.

        Returns its name, and whether a visit to the reference is owed that is not on the agenda.
        """
        agenda, owes_a_visit = self.agenda, self._asked_for_a_visit
        assert agenda
        last = next(self._record.latest_entries())
        stay = self._stay(last.step)
        withdrawn = list(
            takewhile(
                lambda entry: entry.part == last.part and self._stay(entry.step) == stay,
                self._record.latest_entries(),
            )
        )
        self._record.withdraw(entry.id for entry in withdrawn)
        if last.part == self._record.part:
            for entry in withdrawn:
                if agenda.position and agenda.work[agenda.position - 1][0] == entry.index:
                    agenda.position -= 1
                else:  # a visit after a pause
                    owes_a_visit = True
        else:  # they follow the visit that joins this part to the one before
            joining = len(list(takewhile(lambda numbered: numbered[0] is None, agenda.work)))
            numbers = sorted(entry.index for entry in withdrawn if entry.index is not None)
            agenda.work[joining:joining] = [(number, agenda.planned[number]) for number in numbers]
        return self._name(last.step, stay), owes_a_visit

    def _may_withdraw(self, entry: Entry) -> bool:
        if not (self.agenda and self._stay(entry.step)):
            return False
        return entry.part == self._record.part or not self.agenda.is_redo

    def _stay(self, step: Step) -> Pose:
        """What a plate's sweeps have in common, also if it is turned by hand between them."""
        pose = self.by_hand(step.pose)
        return {"changer": pose["changer"]} if "changer" in pose else pose

    def _count(self, agenda: Agenda, pose: Pose) -> str:
        """The plan's requests keep their numbers in a resumed run. A redo counts its own."""
        due = agenda.work[agenda.position][1].pose
        self._asked_for_a_visit = bool(moving(due, pose))
        place: int | None
        if agenda.is_redo:
            steps, place = [step for _, step in agenda.work], agenda.position
        else:
            ahead = (number for number, _ in islice(agenda.work, agenda.position, None))
            steps, place = agenda.planned, next((n for n in ahead if n is not None), None)
        if place is None:
            return ""
        self._numbers = self._numbers or list(self._numbered(steps))
        count = f"{self._numbers[place]} of {self._numbers[-1]}"
        if moving(steps[place].pose, self.by_hand({**due, **pose})):
            return f"Before {count}, to follow the drift"
        return f"Measuring again, {count}" if agenda.is_redo else count

    def _numbered(self, steps: Sequence[Step]) -> Iterator[int]:
        """For each step, how many requests have been made by then."""
        requests = 0
        standing: dict[str, float] = {}
        for step in steps:
            if moving(standing, pose := self.by_hand(step.pose)):
                requests += 1
                standing |= pose
            yield requests

    def _plate_at(self, pose: Pose) -> str:
        """A plate's steps are labelled with the name of its scene."""
        if self.agenda and "changer" in pose:
            for step in self.agenda.planned:
                is_there = not moving(step.pose, {"changer": pose["changer"]})
                if is_there and step.scene and step.label == step.scene:
                    return repr(step.scene)
        return ""

    def _name(self, step: Step, pose: Pose) -> str:
        """Its scene or label, and where the axes of that pose stood."""
        name = step.scene or ("changer" in pose and step.label) or ""
        others = {role: at for role, at in pose.items() if role != "changer" or not name}
        return ", ".join(filter(None, [name and repr(name), self._layout.show(others)]))

    def _reading(self, entry: Entry) -> str:
        """In the middle of the band."""
        settings = self._settings
        middle, values = settings.points // 2, []
        for row, parameter in enumerate(settings.parameters):
            start = BYTES_PER_VALUE * (row * settings.points + middle)
            [value] = np.frombuffer(self._record.data(entry.id, start, BYTES_PER_VALUE), "<c16")
            level = 20 * math.log10(abs(value) or _FOR_ZERO)
            values.append(f"{parameter} {level:z.2f} dB, {math.degrees(cmath.phase(value)):z.1f}°")
        frequency = np.linspace(settings.start, settings.stop, settings.points)[middle]
        name = self._name(entry.step, self.by_hand(entry.step.pose)) or entry.step.label
        return (
            f"{name or 'The last sweep'} read {' and '.join(values)} at {frequency / 1e6:.6g} MHz."
        )
