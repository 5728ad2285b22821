"""A bench's axes and limits, as a value: plans are checked against it with nothing connected."""

import difflib
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

from drivers.axes import ROUNDING, TURN, Axis, KeepOut, Pose, moving
from drivers.conditions import Reading, Setting, shown
from drivers.errors import LimitError, TravelError
from drivers.slots import NoSlot, SlotNumber

if TYPE_CHECKING:  # `lab status` reads poses, and must not wait for NumPy
    from drivers.sweep import Abilities, SweepSettings

_ALIKE = 0.75  # two swapped letters in a name of four
_SWITCHES_BEYOND = 0.05  # of the travel: how far outside it a limit switch is taken to lie


@dataclass(frozen=True)
class Layout:
    axes: Mapping[str, Axis]
    max_power: float
    """The ceiling in dBm."""
    slots: Mapping[int, float] = field(default_factory=dict)
    """Where the changer stands for each slot."""
    keep_out: tuple[KeepOut, ...] = ()
    abilities: "Abilities | None" = None
    pulsed: bool = False
    """Whether a cable takes the x axis's pulses to the analyser's trigger input."""
    settings: Mapping[str, Setting] = field(default_factory=dict)
    readings: Mapping[str, Reading] = field(default_factory=dict)

    @property
    def rotary_axes(self) -> list[str]:
        return [role for role, axis in self.axes.items() if axis.rotary]

    @cached_property
    def _endless_axes(self) -> list[str]:
        return [role for role, axis in self.axes.items() if axis.endless]

    def axis(self, role: str) -> Axis:
        if role not in self.axes:
            raise LimitError(
                f"The bench has no {role} axis, only {', '.join(self.axes) or 'none'}. "
                f"{_advice(role, self.axes)} axes.{role} to the bench file."
            )
        return self.axes[role]

    def setting(self, name: str) -> Setting:
        if name not in self.settings:
            raise _unknown("setting", name, self.settings)
        return self.settings[name]

    def reading(self, name: str) -> Reading:
        if name not in self.readings:
            raise _unknown("reading", name, self.readings)
        return self.readings[name]

    def with_own(
        self, settings: Mapping[str, Setting], readings: Mapping[str, Reading]
    ) -> "Layout":
        """With a procedure's own, which take the place of the bench's of the same name."""
        if not (settings or readings):
            return self
        kept_settings = {name: one for name, one in self.settings.items() if name not in readings}
        kept_readings = {name: one for name, one in self.readings.items() if name not in settings}
        return replace(
            self, settings={**kept_settings, **settings}, readings={**kept_readings, **readings}
        )

    def unit_of(self, name: str) -> str:
        """Of an axis, a reading or a setting."""
        if name in self.axes:
            return "rad" if self.axes[name].rotary else "m"
        return (self.readings.get(name) or self.setting(name)).unit

    def check_settings(self, values: Mapping[str, float]) -> None:
        for name, value in values.items():
            if not (setting := self.setting(name)).allows(value):
                raise LimitError(
                    f"{name} would be set to {shown(value, setting.unit)}, outside its range of "
                    f"{setting.span}. Change the value, or the setting's range."
                )

    def slot(self, number: SlotNumber) -> float:
        """Where the changer stands for that slot."""
        changer = self.axis("changer")
        if isinstance(number, NoSlot):
            if not changer.by_hand:
                raise LimitError(
                    f"{number.name!r} has no slot, and the changer has a motor. Give it the slot "
                    "that holds it, or write `changer: manual` in the bench file to swap by hand."
                )
            if number.number not in self.slots:
                raise LimitError(
                    f"The bench file's slots leave none for {number.name!r}. Remove them: a "
                    "changer that is moved by hand needs no slots."
                )
            number = number.number
        if number not in self.slots:
            raise LimitError(
                f"The changer has no slot {number}, only "
                f"{', '.join(map(str, self.slots)) or 'none'}. Use one of those, or add it "
                "under slots in the bench file."
            )
        return self.slots[number]

    def check_sweep(self, settings: "SweepSettings") -> list[str]:
        """Returns what the analyser lacks, if it can sweep all the same."""
        if (power := settings.power) > self.max_power:
            raise LimitError(
                f"sweep.power is {power:g} dBm, above the bench's ceiling of "
                f"{self.max_power:g} dBm. Lower it, or raise analyser.max_power in the bench file."
            )
        return self.abilities.check(settings, self.max_power) if self.abilities else []

    def route(self, start: Pose, target: Pose) -> list[Pose]:
        """The legs from `start` to `target`, each a whole pose, all checked against the limits."""
        start = before = self._renumbered(start, target)
        legs = self._legs(start, target)
        for leg in legs:
            for role in target:
                purpose = "" if leg[role] == target[role] else " to take up backlash"
                self._check_travel(role, leg[role], purpose)
            self._check_keep_out(before, leg)
            before = leg
        by_hand = {role: at for role, at in target.items() if self.axes[role].by_hand}
        if 0 < len(moving(start, by_hand)) < len(moving(start, target)):
            # No motor runs while the operator reaches in, or before the operator has confirmed.
            # The boxes were checked for any order of these axes.
            return [*self._legs(start, by_hand), *self._legs({**start, **by_hand}, target)]
        return legs

    def _renumbered(self, start: Pose, target: Pose) -> Pose:
        """The same pose, with each endless axis counted within half a turn of its target."""
        for role in self._endless_axes:
            if role in start and role in target:
                turns = self.axes[role].turns_between(start[role], target[role])
                start = {**start, role: start[role] + turns * TURN}
        return start

    def _legs(self, start: Pose, target: Pose) -> list[Pose]:
        end = {**start, **target}
        overshoot = {
            role: value - axis.backlash
            for role, value in target.items()
            if (axis := self.axis(role)).backlash and value < start.get(role, math.inf) - ROUNDING
        }
        return [{**end, **overshoot}, end] if overshoot else [end]

    def check_position(self, position: Pose) -> None:
        """Refuse an operator's word on where the axes stand, if it cannot be true."""
        for role, value in position.items():
            axis = self.axis(role)
            low, high = axis.travel
            # A carriage may stand on a limit switch, or at its home, outside the travel.
            home = -axis.sign * axis.zero
            slack = max(_SWITCHES_BEYOND * (high - low), low - home, home - high) + ROUNDING
            if not low - slack <= value <= high + slack:
                raise LimitError(
                    f"--position puts {role} at {axis.show(value)}, far outside its travel of "
                    f"{axis.show(low)} to {axis.show(high)}. Check the value and its unit."
                )
        for box in self._boxes_along(position, position):
            if box.bounds.keys() <= position.keys() and box.is_crossed(position, position, True):
                raise LimitError(
                    f"--position puts the bench at {self.show(position)}, inside the keep-out box "
                    f"'{box.name}'. Check the position, or the box in the bench file."
                )

    def check_region(self, lowest: Pose, highest: Pose) -> None:
        """Refuse unless every pose between those two corners is within the limits."""
        for role in highest:
            for value in (lowest[role], highest[role]):
                self._check_travel(role, value, "")
        for box in self._boxes_along(lowest, highest):
            if box.is_crossed(lowest, highest, straight=False):
                raise LimitError(f"The keep-out box '{box.name}' lies in the way.")

    def check_glide(self, start: Pose, role: str, end: float) -> None:
        for value in (start[role], end):
            self._check_travel(role, value, " for a fly scan's run-up")
        self._check_keep_out(start, {**start, role: end})

    def _check_travel(self, role: str, value: float, purpose: str) -> None:
        axis = self.axes[role]
        low, high = axis.travel
        if not math.isfinite(value):
            raise LimitError(f"{role} cannot go to {value}, which is not a position.")
        if not low - ROUNDING <= value <= high + ROUNDING:
            excess = (
                f"{role} would reach {axis.show(value)}{purpose}, outside its travel of "
                f"{axis.show(low)} to {axis.show(high)}."
            )
            error = TravelError(f"{excess} Shrink the plan or move its centre.")
            error.excess = excess
            raise error

    def _boxes_along(self, start: Pose, end: Pose) -> Sequence[KeepOut]:
        """The keep-out boxes. On an endless axis, each comes round again with every turn."""
        boxes = self.keep_out
        for role in self._endless_axes:
            if role in end:
                low, high = sorted((start.get(role, end[role]), end[role]))
                boxes = tuple(copy for box in boxes for copy in box.each_turn(role, low, high))
        return boxes

    def _check_keep_out(self, start: Pose, end: Pose) -> None:
        for box in self._boxes_along(start, end):
            # Axes that do not keep in step can take any path in between.
            axes = [self.axes[role] for role in moving(start, end)]
            straight = all(
                a.controller == axes[0].controller and a.path == "straight" for a in axes
            )
            if box.is_crossed(start, end, straight):
                move, where = f"The move to {self.show(end)}", f"the keep-out box '{box.name}'"
                if unknown := [role for role in box.bounds if role not in end]:
                    raise LimitError(
                        f"{move} would enter {where} if {unknown[0]} stood in it, and nothing says "
                        f"where {unknown[0]} stands. Fix {unknown[0]} under pose in the plan, or "
                        "give it in the same move."
                    )
                raise LimitError(
                    f"{move} would enter {where}. Go another way, or change the box in the bench "
                    "file."
                )

    def seconds(self, start: Pose, target: Pose, spare: float = 0.0) -> float:
        """Time to move, and to settle for all but `spare` seconds."""
        total, settle = 0.0, 0.0
        start = self._renumbered(start, target)
        for leg in self.route(start, target):
            axes = {role: self.axes[role] for role in moving(start, leg)}
            distances = {role: abs(leg[role] - start.get(role, leg[role])) for role in axes}
            busy: dict[str, float] = {}
            for role, axis in axes.items():
                own, others = axis.seconds(distances[role]), busy.get(axis.controller, 0)
                busy[axis.controller] = own + others if axis.path == "in turn" else max(own, others)
            total += max(busy.values(), default=0)
            settle = max([settle, *(axis.settle for axis in axes.values())])
            start = leg
        return total + max(settle - spare, 0)

    def show(self, pose: Pose) -> str:
        return ", ".join(f"{role} = {self.axes[role].show(at)}" for role, at in pose.items())


def likely_meant(name: str, known: Collection[str]) -> str | None:
    """The axis, setting or reading of which that name may be a misspelling."""
    return next(iter(difflib.get_close_matches(name, known, 1, _ALIKE)), None)


def _advice(name: str, known: Collection[str]) -> str:
    meant = likely_meant(name, known)
    return f"Did you mean {meant}? If not, add" if meant else "Add"


def _unknown(sort: str, name: str, known: Collection[str]) -> LimitError:
    return LimitError(
        f"The bench has no {sort} {name}, only {', '.join(known) or 'none'}. "
        f"{_advice(name, known)} {sort}s.{name} to the bench file."
    )
