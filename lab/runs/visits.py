"""A run's visits to its reference, found again among its sweeps."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from procedures.rows import Entry
from procedures.steps import Purpose, Step


class VisitPoint(NamedTuple):
    """What makes a sweep the same point in every visit, whatever its label and its scene."""

    purpose: Purpose
    place: tuple[float | None, ...]
    """Of the axes that move within a visit."""
    repeat: int = 0
    """How many sweeps of that purpose and place came before it in the visit."""


Visit = dict[VisitPoint, Entry]


def find_visits(entries: Sequence[Entry]) -> list[Visit]:
    """A visit ends at any other sweep, with its scene or its part, or when it starts over."""
    moving = _axes_that_move([entry.step for entry in entries if entry.step.is_visit])
    visits: list[Visit] = []
    previous: Entry | None = None
    for entry in entries:
        step = entry.step
        if step.is_visit:
            point = VisitPoint(step.purpose, tuple(step.pose.get(role) for role in moving))
            goes_on = (
                previous is not None
                and previous.step.is_visit
                and (previous.part, previous.step.scene) == (entry.part, step.scene)
            )
            earlier = _at(visits[-1], point) if goes_on else []
            if not goes_on or any(other.step.label == step.label for other in earlier):
                visits.append({})
                earlier = []
            visits[-1][point._replace(repeat=len(earlier))] = entry
        previous = entry
    return visits


def _at(visit: Visit, point: VisitPoint) -> list[Entry]:
    return [entry for other, entry in visit.items() if other._replace(repeat=0) == point]


def _axes_that_move(steps: Collection[Step]) -> list[str]:
    """Those with more than one place among the reference points of one scene."""
    places: defaultdict[tuple[str, str], set[float]] = defaultdict(set)
    for step in steps:
        for role, at in step.pose.items():
            places[step.scene, role].add(at)
    return sorted({role for (_, role), found in places.items() if len(found) > 1})


def compared_points(visits: Sequence[Visit]) -> list[VisitPoint]:
    """The points of the plan's fullest visit that every visit reaches from the same side."""
    compared = (Purpose.REFERENCE, Purpose.REPEAT)
    each = [
        [point for point, e in visit.items() if point.purpose in compared and e.index is not None]
        for visit in visits
    ]
    return max(each, key=len, default=[])


def taken_again(visits: Sequence[Visit], purpose: Purpose) -> list[tuple[Entry, Entry]]:
    """Each reference sweep that its visit took once more for this purpose, and that second one."""
    return [
        (entry, visit[second])
        for visit in visits
        for point, entry in visit.items()
        if point.purpose is Purpose.REFERENCE
        and (second := point._replace(purpose=purpose)) in visit
    ]
