"""A run's visits to its reference, found again among its sweeps."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from procedures.rows import Entry
from procedures.steps import Purpose


class VisitPoint(NamedTuple):
    """What makes a sweep the same point in every visit, whatever its label and its scene."""

    purpose: Purpose
    place: tuple[float | None, ...]
    """Of the axes that move within a visit."""
    repeat: int = 0
    """How many sweeps of that purpose and place came before it in the visit."""
    settings: tuple[float | None, ...] = ()
    """Of those that change within a visit."""


Visit = dict[VisitPoint, Entry]


def find_visits(entries: Sequence[Entry]) -> list[Visit]:
    """A visit ends at any other sweep, with its scene or its part, or when it starts over."""
    steps = [entry.step for entry in entries if entry.step.is_visit]
    moving = _changing((step.scene, step.pose) for step in steps)
    changing = _changing((step.scene, step.settings) for step in steps)
    visits: list[Visit] = []
    previous: Entry | None = None
    for entry in entries:
        step = entry.step
        if step.is_visit:
            place, settings = map(step.pose.get, moving), map(step.settings.get, changing)
            point = VisitPoint(step.purpose, tuple(place), settings=tuple(settings))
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


def _changing(points: Iterable[tuple[str, Mapping[str, float]]]) -> list[str]:
    """The names with more than one value among the reference points of one scene."""
    places: defaultdict[tuple[str, str], set[float]] = defaultdict(set)
    for scene, values in points:
        for name, value in values.items():
            places[scene, name].add(value)
    return sorted({name for (_, name), found in places.items() if len(found) > 1})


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
