"""A plan as a value: the list that limit checks, estimates, progress and resume all read."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from drivers.layout import Layout, Pose


@dataclass(frozen=True, slots=True)
class Step:
    """One sweep at one pose (metres and radians, by axis role)."""

    pose: Pose
    label: str = ""
    """What is measured: a plate's name, a polarisation, a reference point."""
    row: int = 0
    """Steps of one row are measured together, and again together if they are flagged."""
    reference: bool = False
    """Whether this pose is revisited to follow drift."""


@dataclass(frozen=True)
class Scene:
    """One of several things to scan in a run: what the changer brings in, and other axes' pose."""

    name: str = ""
    slot: int | None = None
    pose: Pose = field(default_factory=dict)

    def label(self, polarization: str) -> str:
        return f"{self.name} {polarization}".strip()


def scene_of(step: Step) -> dict[str, float]:
    """The part of a pose that decides what the probe looks at."""
    return {role: at for role, at in step.pose.items() if role not in ("x", "y", "polarization")}


def roles_of(steps: Iterable[Step]) -> list[str]:
    return list(dict.fromkeys(role for step in steps for role in step.pose))


def durations(steps: Sequence[Step], layout: Layout, sweep_seconds: float) -> Iterator[float]:
    """Each step's time to move, settle and sweep. Raises `LimitError` for a move not allowed."""
    pose: Pose = {}
    for step in steps:
        yield layout.seconds(pose, step.pose) + sweep_seconds
        pose = {**pose, **step.pose}
