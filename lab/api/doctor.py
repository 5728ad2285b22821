"""A first look at a bench, and moves by hand for setting it up."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from drivers.bench.stages import Stages
from drivers.errors import BenchError, Stopped, UnsafeError
from drivers.events import EventKind
from drivers.protocols import Checkpoint, Diagnosis
from drivers.sweep import SweepSettings
from lab.api.doctor_analyser import examine_analyser
from lab.benches.poses import Position, read_pose
from lab.errors import InputError, public_errors
from lab.files import quantities
from lab.running.rig import BenchSource, open_rig
from lab.running.signals import stop_on_signals


def examine(
    source: BenchSource, home: bool, position: Position | None, settings: SweepSettings | None
) -> Iterator[tuple[str, Diagnosis]]:
    """Each instrument's name with a diagnosis. One's failure does not hide the others."""
    with (
        public_errors(),
        open_rig(source, home, position) as rig,
        _checkpoint() as checkpoint,
    ):
        bench, stages = rig.bench, rig.bench.stages
        try:
            for found in examine_analyser(bench, settings, checkpoint):
                yield "analyser", found
        except BenchError as error:
            yield "analyser", Diagnosis(True, str(error))
        yield from (("analyser", Diagnosis(False, text)) for text in bench.make_safe())
        reached: list[str] = []
        for name in rig.file.controllers:
            roles = [role for role, axis in bench.layout.axes.items() if axis.controller == name]
            if not roles:
                yield name, Diagnosis(False, "No axis uses it.")
                continue
            try:
                yield from ((name, found) for found in stages.examine(name))
                reached += roles
            except BenchError as error:
                yield name, Diagnosis(True, str(error))
        if home:
            yield from (("homing", found) for found in _homing(stages, reached, checkpoint))


def _homing(stages: Stages, roles: list[str], checkpoint: Checkpoint) -> Iterator[Diagnosis]:
    if stages.stop_cause:
        yield Diagnosis(False, "Nothing is homed while a controller is stopped.")
        return
    try:
        with _stopping(stages):
            stages.connect(roles)
            left_out = stages.home(roles, checkpoint, lambda kind, text: None)
    except BenchError as error:
        yield Diagnosis(True, str(error))
        return
    yield Diagnosis(False, f"Now at {stages.layout.show(stages.pose) or 'no known position'}.")
    if left_out:
        yield Diagnosis(False, _not_homed(left_out))


def _print_event(kind: EventKind, text: str) -> None:
    print(text)


def _not_homed(roles: list[str]) -> str:
    return f"Homing does not locate {', '.join(roles)}: a run needs --position for that."


def home_axes(source: BenchSource, roles: Sequence[str], position: Position | None) -> list[str]:
    """Home the controllers of those axes, or else all that can be. Returns where they stand."""
    with _stages(source, True, position) as (stages, checkpoint):
        if not (needed := list(roles or stages.layout.axes)):
            raise InputError("This bench has no axes.")
        stages.connect(needed)
        if roles:
            stages.locate(needed, checkpoint, _print_event)
        elif left_out := stages.home(needed, checkpoint, _print_event):
            print(_not_homed(left_out))
        return quantities.places(stages.pose, stages.layout.rotary_axes)


def move_axes(
    source: BenchSource, target: Position, home: bool, position: Position | None
) -> list[str]:
    """Locate the target's axes, and go there. Returns where the axes stand."""
    with _stages(source, home, position) as (stages, checkpoint):
        goal = read_pose(target, stages.layout)
        # The target alone is checked before homing moves anything.
        boxes = tuple(box for box in stages.layout.keep_out if box.bounds.keys() <= goal.keys())
        replace(stages.layout, keep_out=boxes).route({}, goal)
        needed = list({**goal, **(position or {})})
        stages.connect(needed)
        stages.locate(needed, checkpoint, _print_event)
        stages.move(goal, checkpoint)
        return quantities.places(stages.pose, stages.layout.rotary_axes)


@contextmanager
def _stages(
    source: BenchSource, home: bool, position: Position | None
) -> Iterator[tuple[Stages, Checkpoint]]:
    """The controllers alone: RF is not touched."""
    with (
        public_errors(),
        open_rig(source, home, position) as rig,
        _checkpoint() as checkpoint,
        _stopping(rig.bench.stages),
    ):
        yield rig.bench.stages, checkpoint


@contextmanager
def _stopping(stages: Stages) -> Iterator[None]:
    """There is no record to say what could not be made sure of, so the error does."""
    try:
        yield
    except (BenchError, Stopped, KeyboardInterrupt) as error:
        unconfirmed, cause = stages.stop(), stages.stop_cause or error
        if cause is error and not unconfirmed:
            raise
        raise UnsafeError(" ".join([str(cause) or "Stopped.", *unconfirmed])) from error


@contextmanager
def _checkpoint() -> Iterator[Checkpoint]:
    with stop_on_signals() as stop:

        def checkpoint() -> None:
            if stop.is_set():
                raise Stopped

        yield checkpoint
