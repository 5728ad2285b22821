"""`lab jog`: steps by hand on one connection, with the level."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from drivers.axes import ROUNDING
from drivers.errors import BenchError, LimitError, PositionLost, UnsafeError
from drivers.layout import Layout
from lab.api import level
from lab.api.level import LevelKeys
from lab.api.move import Move
from lab.api.setting_up import Access, OpenBench, Say, open_bench
from lab.api.zeros import zero_lines
from lab.benches.poses import Position
from lab.errors import InputError
from lab.measurements.base.plan import Plan
from procedures.steps import Step

_NARROWEST_HZ = 100.0  # IF bandwidth: a slower reading would hold up the keys


class _Halted(Exception):
    """The user has stopped a step."""


class Jog:
    def __init__(self, bench: OpenBench, roles: Sequence[str]) -> None:
        self.roles = list(roles)
        self.layout = bench.layout
        self.has_level = False
        self.bench = bench
        # Steps add up here, and not on the reported position, which is rounded to a motor's step.
        self._aim = dict(bench.where())

    def step(self, role: str, distance: float, should_stop: Callable[[], bool]) -> None:
        """Move one axis by so much. A refusal or a stop of our own is told, and not raised."""
        bench, axis = self.bench, self.layout.axes[role]
        start, (low, high) = self._aim[role], axis.travel
        if not low - ROUNDING <= start + distance <= high + ROUNDING:
            bench.say(self._outside_travel(role, start, start + distance))
            return

        def checkpoint() -> None:
            if should_stop():
                raise _Halted

        try:
            with bench.also_checking(checkpoint):
                bench.move({role: start + distance})
            self._aim[role] = start + distance
        except LimitError as refusal:
            bench.say(f"Refused: {refusal}")
            self._brake()  # a controller may refuse a move itself
        except _Halted:
            self._brake()
            bench.say("Stopped.")

    def _brake(self) -> None:
        self.bench.halt()
        self._aim = dict(self.bench.where())

    def _outside_travel(self, role: str, start: float, end: float) -> str:
        axis = self.layout.axes[role]
        low, high = axis.travel
        text = (
            f"Refused: {role} would reach {axis.show(end)}, outside its travel of "
            f"{axis.show(low)} to {axis.show(high)}."
        )
        if (beyond := max(low - start, start - high)) > ROUNDING:
            text += f" It stands outside now: step inwards by {axis.show(beyond)} or more."
        return text

    def status(self, first: str) -> str:
        """A new reading, and the axes from that one on. It raises after a stop from outside."""
        reading = ""
        if self.has_level:
            self.has_level = False
            with _going_on_without_level(self.bench):
                reading = f"{level.shown(self.bench.read()[0])} at "
                self.has_level = True
        pose = self.bench.where()
        return reading + self.layout.show({first: pose[first], **pose})

    def zero_lines(self) -> list[str]:
        self.bench.new_zeros = dict(self.bench.where())
        return [
            "To make this place an axis's zero, give it these keys in the bench file. `travel`, "
            "`keep_out` and `slots` count from the zero, so they shift with it.",
            *zero_lines(self.layout, self.bench.new_zeros, self.bench.stages.not_homed),
        ]


@contextmanager
def jog(
    access: Access,
    roles: Sequence[str],
    start: Position,
    keys: LevelKeys,
    shows_level: bool,
    say: Say,
    keyboard_checkpoint: Callable[[], None],
) -> Iterator[Jog]:
    """Locate the axes, and go to `start`. Until then, `keyboard_checkpoint` may raise `Stopped`."""
    with open_bench(access, keys.plan, say) as bench:
        first_move = Move(start, access, bench.layout)
        roles = _axes_to_jog([*roles, *first_move.roles], access, keys.plan, bench.layout)
        sweep, state = None, {}
        if shows_level:
            state = keys.state(bench)
            with _going_on_without_level(bench):
                sweep = keys.sweep(bench)
        with bench.also_checking(keyboard_checkpoint):
            bench.locate(roles)
            first_move.make(bench)
        session = Jog(bench, roles)
        if sweep:
            sweep = replace(sweep, averages=1, if_bandwidth=max(sweep.if_bandwidth, _NARROWEST_HZ))
            with _going_on_without_level(bench, even_if_refused=True):
                bench.switch_on(sweep, state)
                say(f"The level is {level.described(sweep, state, bench.layout)}.")
                session.has_level = True
        yield session


def _axes_to_jog(
    named: Sequence[str], access: Access, plan: Plan | None, layout: Layout
) -> list[str]:
    """Those that are named or have a --position. Unless that is all, also those that can home."""
    motors = [role for role, axis in layout.axes.items() if not axis.by_hand]
    for role in named:
        if layout.axis(role).by_hand:
            raise InputError(f"{role} is moved by hand, so no key can move it.")
    if not motors:
        raise InputError("This bench has no axis with a motor.")
    told = [role for role in access.position or {} if role in motors]
    usual = [role for role in _axes_of(plan, layout) if role in motors] or motors
    homing = []
    if not named and (access.home or not told):
        homing = [role for role in usual if layout.axes[role].homes]
    # If none is left, locating the usual ones says what to give.
    return [role for role in motors if role in (*named, *told, *homing)] or usual


def _axes_of(plan: Plan | None, layout: Layout) -> list[str]:
    """Those of its first step. Before the zeros are set, a plan may not fit the bench at all."""
    if plan is None:
        return []
    try:
        first = next(iter(plan.build().rows(layout)), Step({}))
    except LimitError:
        return []
    return [*first.pose, *plan.pose]


@contextmanager
def _going_on_without_level(bench: OpenBench, even_if_refused: bool = False) -> Iterator[None]:
    """The axes can be jogged without an analyser."""
    try:
        yield
    except (UnsafeError, PositionLost):
        raise
    except BenchError as error:
        if isinstance(error, LimitError) and not even_if_refused:
            raise
        bench.switch_off()
        bench.say(f"No level is shown. {error}")
