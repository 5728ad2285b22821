"""`lab home` and `lab move`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from drivers.axes import Pose
from drivers.errors import LimitError, TravelError
from drivers.layout import Layout
from lab.api import level
from lab.api.level import LevelKeys
from lab.api.setting_up import Access, OpenBench, Say, open_bench
from lab.benches.poses import Position, read_pose
from lab.errors import InputError

_SIGNS = {"+": 1, "-": -1}


def not_homed(roles: Sequence[str]) -> str:
    return f"Homing does not locate {', '.join(roles)}: a run needs --position for that."


def home_axes(access: Access, roles: Sequence[str], say: Say) -> None:
    """Home the controllers of those axes, or else all that can be."""
    with open_bench(access, None, say) as bench:
        stages = bench.stages
        if not (needed := list(roles or bench.layout.axes)):
            raise InputError("This bench has no axes.")
        if roles:
            bench.locate(needed)
        else:
            stages.connect(needed)
            if left_out := stages.home(needed, bench.checkpoint, lambda kind, text: say(text)):
                say(not_homed(left_out))
        if not stages.pose:
            say("Nothing moves.")


def move_axes(
    access: Access, target: Position, keys: LevelKeys, shows_level: bool, say: Say
) -> None:
    """Go to the target, in which `x+` and `x-` stand for a move by so much.

    The analyser is touched only for the level.
    """
    with open_bench(access, keys.plan, say) as bench:
        move = Move(target, access, bench.layout)
        sweep, state = (keys.sweep(bench), keys.state(bench)) if shows_level else (None, {})
        bench.locate(list(dict.fromkeys([*move.roles, *(access.position or {})])))
        move.make(bench)
        if sweep:
            bench.switch_on(sweep, state)
            [reading] = bench.read()
            bench.where()  # which raises if a stop has come meanwhile
            say(f"{level.described(sweep, state, bench.layout)}: {level.shown(reading)}")


class Move:
    """A target as it was typed. It is checked as far as it can be before homing moves anything."""

    def __init__(self, target: Position, access: Access, layout: Layout) -> None:
        told = read_pose(access.position or {}, layout)
        self.roles: list[str] = []
        self._goal: dict[str, float] = {}
        self._from_home: dict[str, float] = {}
        for name, text in target.items():
            sign = _SIGNS.get(name[-1:])
            role = name[:-1].strip() if sign else name
            if role in self.roles:
                raise InputError(f"The move gives {role} twice.")
            self.roles.append(role)
            value = read_pose({role: text}, layout)[role]
            if not sign:
                self._goal[role] = value
            elif role in told:
                self._goal[role] = told[role] + sign * value
            elif access.home and layout.axes[role].homes and not layout.axes[role].by_hand:
                self._from_home[role] = sign * value
            else:
                raise InputError(
                    f"{name}={text} needs a start, and no command knows where the last one left "
                    f"{role}. Add the --position that it printed, or --home to count from the home "
                    "position. `lab jog` makes many moves on one connection."
                )
        _check_target(layout, self._goal)

    def make(self, bench: OpenBench) -> None:
        start = {role: at for role, at in bench.where().items() if role in self._from_home}
        if start:
            bench.say(f"The move counts from the home position, {bench.layout.show(start)}.")
        if goal := self._goal | {role: start[role] + by for role, by in self._from_home.items()}:
            with _without_a_plan():
                bench.move(goal)


def _check_target(layout: Layout, goal: Pose) -> None:
    """The way there is checked once its start is known."""
    boxes = tuple(box for box in layout.keep_out if box.bounds.keys() <= goal.keys())
    with _without_a_plan():
        replace(layout, keep_out=boxes).route({}, goal)


@contextmanager
def _without_a_plan() -> Iterator[None]:
    try:
        yield
    except TravelError as error:
        raise LimitError(f"{error.excess} Choose a position further inside.") from None
