"""A procedure that is repeated for each state: each combination of the values under `vary`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from procedures.steps import Step

State = Mapping[str, float]
"""By the name of a setting or an axis."""


@dataclass(frozen=True)
class States:
    """What a record says of its states. It is empty for a run that was not repeated."""

    values: Sequence[State] = ()
    scenes: Mapping[str, str] = field(default_factory=dict)
    """Where each state has scenes of its own, the procedure's name for each of them."""

    @classmethod
    def stored(cls, about: Mapping[str, Any] | None) -> Self:
        return cls(**about or {})

    def of(self, step: Step) -> tuple[float | None, ...]:
        """The values of the state that a step belongs to."""
        return tuple(step.settings.get(name, step.pose.get(name)) for name in self.values[0])

    def own_scene(self, scene: str) -> str:
        return self.scenes.get(scene, scene)

    def own_step(self, step: Step) -> Step:
        """As it would be in a run of that state alone."""
        return replace(step, scene=self.scenes[step.scene]) if step.scene in self.scenes else step
