"""What can be known of a run's settings, readings and waits without touching the bench."""

import re
from collections.abc import Mapping, Sequence
from itertools import groupby

from drivers.conditions import Reading, Setting, shown
from drivers.errors import LimitError
from drivers.layout import Layout
from lab.benches.names import check_names
from lab.errors import InputError
from lab.files import quantities
from procedures.conditions import Conditions, Wait
from procedures.states import States
from procedures.steps import Step
from procedures.timing import in_one_go

_READING_S = 0.05  # a judgement: a meter integrates over a cycle of the mains or two
_UNIT = re.compile(r"[\w°%/^]*")


def with_own(
    layout: Layout, settings: Mapping[str, Setting], readings: Mapping[str, Reading]
) -> Layout:
    """The layout with the functions of a procedure or a script. Raises for one that is amiss."""
    for name, setting in settings.items():
        if not (isinstance(setting, Setting) and callable(setting.write)):
            raise InputError(
                f"own_settings[{name!r}] must be like Setting(write=function, range=(0, 10), "
                "safe=0), from the package procedures."
            )
    for name, reading in readings.items():
        if not (isinstance(reading, Reading) and callable(reading.read)):
            raise InputError(
                f"own_readings[{name!r}] must be like Reading(read=function), from the package "
                "procedures. Pass the function itself, and not its result."
            )
    added: list[tuple[str, Setting | Reading]] = [*settings.items(), *readings.items()]
    for name, own in added:
        if not _UNIT.fullmatch(own.unit):
            raise InputError(f"{name} has the unit {own.unit!r}. Write it like V, degC or l/min.")
    of_the_bench = {*layout.settings, *layout.readings} - {*settings, *readings}
    units = {name: layout.unit_of(name) for name in (*layout.axes, *of_the_bench)}
    try:
        check_names(added, units)
    except ValueError as error:
        raise InputError(f"A setting or a reading of your own: {error}.") from None
    return layout.with_own(settings, readings)


def check(conditions: Conditions, steps: Sequence[Step], layout: Layout) -> None:
    for step in steps:
        if len(step.settings) < len(conditions.settings):
            missing = next(name for name in conditions.settings if name not in step.settings)
            raise LimitError(
                f"Some steps set {missing} and others do not, so that a resumed run would measure "
                "those at another value. Give it in every step of `rows`."
            )
    for name, wait in conditions.wait_for.items():
        if not isinstance(wait, Wait):
            raise InputError(f"wait_for[{name!r}] must be like Wait(within=0.1, seconds=60).")
        if not isinstance(wait.near, str):
            continue
        unit = layout.setting(wait.near).unit
        if wait.near not in conditions.settings:
            raise LimitError(f"wait_for.{name}.near is {wait.near}. Give its value under vary.")
        if unit != layout.unit_of(name):
            raise LimitError(f"wait_for.{name}.near is {wait.near}, which has another unit.")


def seconds(conditions: Conditions, steps: Sequence[Step]) -> float:
    """For the readings, and for the shortest waits that there can be."""
    if not conditions.log:
        return 0.0
    readings = sum(2 if row[0].along else 1 for row in in_one_go(steps, lambda step: step))
    waits = sum(1 for _ in groupby(steps, lambda step: step.settings))
    longest = max((wait.seconds for wait in conditions.wait_for.values()), default=0)
    return readings * len(conditions.log) * _READING_S + waits * longest


def notes(conditions: Conditions, states: States, layout: Layout) -> list[str]:
    found = []
    if states.values:
        names = " and ".join(states.values[0])
        found.append(f"It is measured in {len(states.values)} states of {names}.")
    if conditions.settings:
        used = {name: layout.settings[name] for name in conditions.settings}
        safe = ", ".join(f"{name} to {shown(one.safe, one.unit)}" for name, one in used.items())
        found.append(f"Every ending, pause and move by hand sets {safe}.")
    for name, wait in conditions.wait_for.items():
        found.append(
            f"At the start and after each change of a setting, it waits for {name} to settle. The "
            f"time counts {quantities.duration(wait.seconds)} for that, and each wait may take up "
            f"to {quantities.duration(wait.timeout)}."
        )
    return found
