"""A plan as a value: the list that limit checks, estimates, progress and resume all read."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from enum import StrEnum
from itertools import islice
from types import MappingProxyType

from drivers.axes import Pose
from drivers.errors import LimitError
from drivers.slots import SlotNumber

NOTHING: Mapping[str, float] = MappingProxyType({})
"""Shared by all steps without settings, of which a run may have millions."""
MOST_SWEEPS = 2_000_000
"""In one run. Its list of steps then takes about a gigabyte of memory."""
VISIT_ROW, LAG_ROW = -1, -2
"""The `row` of our procedures' reference sweeps, whose measured rows count from 0."""
SHORTEST_FLIGHT = 8
"""Points in a flown row: a judgement, of what a lag can be found from."""
PROBE_ANGLES = {"x": 0.0, "y": math.pi / 2}
"""Where the `polarization` axis stands for each polarisation of a planar scan."""


class Purpose(StrEnum):
    """Why a sweep is taken."""

    MEASURE = "measure"
    """It goes into the result."""
    REFERENCE = "reference"
    """It is compared from visit to visit, which shows drift, jumps and lost steps."""
    REPEAT = "repeat"
    """A reference point once more, without a move, which shows the noise."""
    APPROACH = "approach"
    """It only sets the side from which the next point is reached."""
    RETURN = "return"
    """A reference point from its other side, which shows backlash."""
    LAG_OUT = "lag-out"
    LAG_BACK = "lag-back"
    """One row flown out and back, which shows how late the sweeps are."""


@dataclass(frozen=True, slots=True)
class Step:
    """One sweep at one pose (metres and radians, by axis)."""

    pose: Pose
    label: str = ""
    """A name for people. Nothing is read out of it."""
    row: int = 0
    """Steps of one row are measured together, and again together if they are flagged."""
    reference: bool = False
    """True for every purpose but `MEASURE`. Given alone, it means `Purpose.REFERENCE`."""
    speed: float = 0.0
    """In m/s or rad/s with its sign, if the row is swept in motion."""
    _: KW_ONLY
    along: str | None = None
    """The axis that moves during the sweep. Given a `speed` alone, it is x."""
    purpose: Purpose = Purpose.MEASURE
    scene: str = ""
    """What is in the beam, such as a plate or a target. Each scene has its own reference visits."""
    settings: Mapping[str, float] = field(default_factory=lambda: NOTHING)
    """Values of the bench's settings by name, which are set once the pose is reached."""

    def __post_init__(self) -> None:
        purpose = Purpose(self.purpose)
        if self.reference and purpose is Purpose.MEASURE:
            purpose = Purpose.REFERENCE
        # NumPy's numbers become Python's, which can be stored. The class is frozen, hence `put`.
        put = object.__setattr__
        try:
            put(self, "pose", {role: float(at) for role, at in self.pose.items()})
        except (TypeError, ValueError, AttributeError):
            raise TypeError(
                f"A step's pose is {self.pose!r:.80}. It needs one number for each axis, in metres "
                "or radians, as in {'x': 0.1}"
            ) from None
        try:
            if not all(type(value) is float for value in self.settings.values()):
                put(self, "settings", {name: float(to) for name, to in self.settings.items()})
        except (TypeError, ValueError, AttributeError):
            raise TypeError(
                f"A step's settings are {self.settings!r:.80}. They need one number each, without "
                "a unit, as in {'bias': 4.0}"
            ) from None
        put(self, "label", str(self.label))
        put(self, "row", int(self.row))
        put(self, "reference", purpose is not Purpose.MEASURE)
        put(self, "speed", float(self.speed))
        put(self, "along", (self.along or "x") if self.speed else None)
        put(self, "purpose", purpose)
        put(self, "scene", str(self.scene))

    @property
    def circumstances(self) -> frozenset[tuple[str, float]]:
        """The settings, and the pose but for the changer: two plates compare where these agree."""
        standing = {**self.pose, **self.settings}
        return frozenset((name, at) for name, at in standing.items() if name != "changer")

    @property
    def shows_lag(self) -> bool:
        return self.purpose in (Purpose.LAG_OUT, Purpose.LAG_BACK)

    @property
    def is_visit(self) -> bool:
        """Whether it belongs to a visit to the reference."""
        return self.reference and not self.shows_lag


NumberedStep = tuple[int | None, Step]
"""With its place in the plan; None for a reference sweep that the plan did not have."""


@dataclass(frozen=True)
class ScanScene:
    """One of several things to scan in a run: what the changer brings in, and other axes' pose."""

    name: str = ""
    slot: SlotNumber | None = None
    pose: Pose = field(default_factory=dict)


def polarization_of(step: Step, scanned: Sequence[str]) -> str:
    """Which of a planar scan's polarisations the step is in."""
    if len(scanned) == 1:  # the probe may be mounted by hand, and have no axis
        return scanned[0]
    return "x" if step.pose["polarization"] == PROBE_ANGLES["x"] else "y"


def roles_of(steps: Iterable[Step]) -> list[str]:
    return list(dict.fromkeys(role for step in steps for role in step.pose))


def settings_of(steps: Iterable[Step]) -> list[str]:
    return list(dict.fromkeys(name for step in steps for name in step.settings))


def within_limit(steps: Iterable[Step]) -> list[Step]:
    """Raises `LimitError` as soon as there are too many, so an endless source does no harm."""
    listed = list(islice(steps, MOST_SWEEPS + 1))
    if len(listed) > MOST_SWEEPS:
        raise LimitError(
            f"With its reference visits, the run has more than the limit of {MOST_SWEEPS} sweeps."
        )
    return listed
