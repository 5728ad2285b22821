"""A procedure that is repeated for each state: each combination of the values under `vary`."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, product
from typing import Any, NamedTuple, Self

from drivers.conditions import shown
from drivers.errors import LimitError
from drivers.layout import Layout
from procedures.steps import MOST_SWEEPS, Step

State = Mapping[str, float]
"""By the name of a setting or an axis."""


@dataclass(frozen=True)
class States:
    """What a record says of its states. It is empty for a run that was not repeated."""

    values: Sequence[State] = ()
    """Of whatever takes more than one value."""
    scenes: Mapping[str, str] = field(default_factory=dict)
    """Where each state has scenes of its own, the procedure's name for each of them."""

    @classmethod
    def stored(cls, about: Mapping[str, Any] | None) -> Self:
        return cls(**about or {})

    def of(self, step: Step) -> tuple[float | None, ...]:
        """The values of the state that a step belongs to."""
        names = self.values[0] if self.values else ()
        return tuple(step.settings.get(name, step.pose.get(name)) for name in names)

    def own_scene(self, scene: str) -> str:
        return self.scenes.get(scene, scene)

    def own_step(self, step: Step) -> Step:
        """As it would be in a run of that state alone."""
        return replace(step, scene=self.scenes[step.scene]) if step.scene in self.scenes else step


class Planned(NamedTuple):
    steps: list[Step]
    states: States


def state_name(state: State, units: Mapping[str, str]) -> str:
    return ", ".join(f"{name} = {shown(value, units[name])}" for name, value in state.items())


def repeated(
    steps: list[Step], vary: Mapping[str, Sequence[float]], layout: Layout, by_row: bool
) -> Planned:
    """All the steps for each state in turn, or with `by_row` each row for all states.

    A state that has its turn gets scenes of its own, so that its reference is not compared with
    another's, and yet the drift is followed through the whole run.
    """
    if not vary:
        return Planned(steps, States())
    _check(steps, vary)
    varied = [name for name, values in vary.items() if len(values) > 1]
    units = {name: layout.unit_of(name) for name in vary}
    combinations = [dict(zip(vary, values, strict=True)) for values in product(*vary.values())]
    states = [{name: one[name] for name in varied} for one in combinations] if varied else []
    if by_row or not varied:
        rows = (list(row) for _, row in groupby(steps, lambda step: (step.row, step.scene)))
        found = [s for row in rows for one in combinations for s in _in_state(row, one, layout)]
        return Planned(found, States(states))
    found = []
    scenes: dict[str, str] = {}
    own_scenes = dict.fromkeys(step.scene for step in steps)
    for state, combination in zip(states, combinations, strict=True):
        name = state_name(state, units)
        names = {own: f"{own}, {name}" if own else name for own in own_scenes}
        scenes |= {in_state: own for own, in_state in names.items()}
        found += _in_state(steps, combination, layout, names)
    return Planned(found, States(states, scenes))


def _check(steps: Sequence[Step], vary: Mapping[str, Sequence[float]]) -> None:
    if (sweeps := len(steps) * math.prod(map(len, vary.values()))) > MOST_SWEEPS:
        raise LimitError(f"vary makes {sweeps} sweeps, above the limit of {MOST_SWEEPS}.")
    for name, values in vary.items():
        if any(name in step.pose or name in step.settings for step in steps):
            raise LimitError(
                f"vary names {name}, which the procedure or its `pose` sets already. Leave it out "
                "of one of them."
            )
        if len({f"{value:z.10g}" for value in values}) < len(values):
            raise LimitError(
                f"vary.{name} gives a value twice, and each value names a result. To go up and "
                "down again, use `procedure: grid`."
            )


def _in_state(
    steps: Sequence[Step], state: State, layout: Layout, scenes: Mapping[str, str] | None = None
) -> Iterator[Step]:
    pose = {name: at for name, at in state.items() if name in layout.axes}
    settings = {name: value for name, value in state.items() if name not in pose}
    for step in steps:
        yield replace(
            step,
            pose={**pose, **step.pose},
            settings={**settings, **step.settings} if step.settings else settings,
            scene=scenes[step.scene] if scenes else step.scene,
        )
