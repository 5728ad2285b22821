"""What a script can do with the bench within `lab.session`."""

import logging
import warnings
from dataclasses import replace
from itertools import count

from analysis.arguments import is_whole_radians
from analysis.arrays import Complexes
from drivers.slots import NoSlot, SlotNumber
from lab.api.open_run import Run, open_run
from lab.api.replay import Replay
from lab.benches.poses import read_pose
from lab.errors import InputError, public_errors
from lab.files.quantities import any_quantity
from lab.measurements.base.conditions import require_unit
from lab.running.attendant import Attendant
from lab.running.rig import Rig
from procedures.acquisition import Acquisition
from procedures.conditions import Conditions
from procedures.record import Record
from procedures.steps import Step

log = logging.getLogger(__name__)


class Session:
    """While it is `replaying`, each call is checked and noted, and none reaches the bench."""

    def __init__(
        self, rig: Rig, record: Record, loop: Acquisition, attendant: Attendant, replay: Replay
    ) -> None:
        self._rig = rig
        self._layout = rig.bench.layout
        self._record = record
        self._loop = loop
        self._attendant = attendant
        self._replay = replay
        self._pose: dict[str, float] = {}
        self._settings: dict[str, float] = {}
        self._plate = ""
        self._slots_by_name: dict[str, SlotNumber] = {}
        """Of the plates that were selected by their name alone."""
        self._names_by_slot: dict[SlotNumber, str] = {}

    @property
    def run(self) -> Run:
        """The run as it stands now, also after the session."""
        return open_run(self._record.folder)

    @property
    def replaying(self) -> bool:
        """Whether the next sweep is one that the run holds already."""
        return self._replay.is_going_on

    def move(self, **position: str | float) -> None:
        """Move axes by role, as in `move(x="10 mm")`. A bare number is metres or radians."""
        with public_errors():
            pose = self._pose | read_pose(position, self._layout)
            self._layout.route(self._pose, pose)
            for role, value in position.items():
                if self._layout.axis(role).rotary and is_whole_radians(value):
                    text = f'{role}={value} is in radians. For degrees, write "{value} deg".'
                    warnings.warn(text, stacklevel=2)
            with self._attendant.call():
                if not self.replaying:
                    self._loop.move(pose)
        self._pose = pose

    def select(self, slot: int | str | None = None, name: str | None = None) -> None:
        """Bring a plate into the window. Later sweeps are labelled with its name.

        Where an operator swaps the plates, the name is enough: `select("thru")`.
        """
        if isinstance(slot, str) and name is None:
            slot, name = None, slot
        if isinstance(slot, str) or (slot is None and not name):
            raise InputError(
                'Select a plate like select(4, "sample"), or by hand select("sample").'
            )
        with public_errors():
            chosen = self._slot_for(str(name)) if slot is None else slot
            self._refuse_shared(chosen, name)
            position = self._layout.slot(chosen)
        if slot is None:
            self._slots_by_name[str(name)] = chosen
        self._names_by_slot[chosen] = name or f"slot-{slot}"
        self._rig.operator.slot_names = {chosen: repr(name)} if name else {}
        self.move(changer=position)
        self._plate = self._names_by_slot[chosen]

    def _slot_for(self, name: str) -> SlotNumber:
        """A number that no other plate has. A simulator's plates lie where its plan puts them."""
        simulated = self._rig.simulation.slots if self._rig.simulation else {}
        selected = {plate: slot for slot, plate in self._names_by_slot.items()}
        known = {**simulated, **selected}
        if name in known and self._layout.axis("changer").by_hand:
            return known[name]
        if simulated and name not in simulated:
            log.warning("The simulator has no plate %r, only %s.", name, ", ".join(simulated))
        slots = [*simulated.values(), *self._names_by_slot]
        taken = {slot.number if isinstance(slot, NoSlot) else slot for slot in slots}
        return NoSlot(name, next(number for number in count(1) if number not in taken))

    def _refuse_shared(self, slot: SlotNumber, name: str | None) -> None:
        """The changer would not move, and so the operator would not be asked."""
        for other, its_slot in self._slots_by_name.items():
            if other != name and self._layout.slot(its_slot) == self._layout.slot(slot):
                raise InputError(
                    f"Slot {slot} stands for {other!r}, which was selected by its name alone. "
                    "Give every plate a slot, or none."
                )

    def set(self, **values: str | float) -> None:
        """Change settings, as in `set(bias="4 V")`. They hold until they are set again."""
        with public_errors():
            settings = self._settings | {name: self._value(name, to) for name, to in values.items()}
            self._layout.check_settings(settings)
            with self._attendant.call():
                if not self.replaying:
                    self._note_in_record(list(settings))
                    self._loop.apply(settings)
        self._settings = settings

    def _value(self, name: str, given: object) -> float:
        if name in self._layout.axes:
            raise InputError(f"{name} is an axis. Use move({name}=...).")
        try:
            number, unit = any_quantity(given)
        except ValueError as error:
            raise InputError(f"{name}: {error}.") from None
        require_unit(f"set({name}={given!r})", unit, self._layout.setting(name).unit)
        return number

    def _note_in_record(self, names: list[str]) -> None:
        """Before a setting is first written, so that resuming after a kill makes it safe too."""
        known = Conditions.stored(self._record.get("conditions"))
        if new := [name for name in names if name not in known.settings]:
            about = replace(known, settings=[*known.settings, *new]).about(self._layout)
            for key, value in about.items():
                self._record.put(key, value)

    def read(self, name: str) -> float:
        """A reading, at the present pose and settings, in its unit without a prefix."""
        with public_errors():
            self._layout.reading(name)
            with self._attendant.call():
                if self.replaying:
                    return self._replay.read(name)
                if self._pose:  # after a pause or a resume, the bench may stand elsewhere
                    self._loop.move(self._pose)
                value = self._loop.read([name], self._settings)[name]
                self._replay.note_read(name, value)
                return value

    def sweep(self, label: str | None = None) -> Complexes:
        """Measure and store one sweep, and return it shaped (parameter, frequency)."""
        number, label = self._record.done, label or self._plate
        step = Step(self._pose, label, number, scene=self._plate, settings=self._settings)
        with public_errors(), self._attendant.call():
            if self.replaying:
                return self._replay.sweep(step)
            self._replay.store_reads()
            data = self._loop.measure(number, step)
            self._replay.forget_reads()
            return data
