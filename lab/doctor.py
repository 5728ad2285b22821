"""A first look at a bench, and moves by hand for setting it up."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from drivers.bench import Bench
from drivers.errors import BenchError, Stopped
from drivers.layout import Pose
from drivers.protocols import Checkpoint, Finding, SweepSettings
from lab import rigs
from lab.doctor_analyser import examine_analyser
from lab.errors import InputError, public_errors
from lab.rigs import BenchSource, Position
from lab.supervisor import stop_on_signals


def examine(
    source: BenchSource, home: bool, settings: SweepSettings | None
) -> Iterator[tuple[str, Finding]]:
    """Each instrument's name with a finding. One's failure does not hide the others."""
    with public_errors(), rigs.open_rig(source, home, None) as rig, _checkpoint() as checkpoint:
        bench = rig.bench
        try:
            yield from (
                ("analyser", found) for found in examine_analyser(bench, settings, checkpoint)
            )
        except BenchError as error:
            yield "analyser", Finding(True, str(error))
        yield from (("analyser", Finding(False, doubt)) for doubt in bench.make_safe())
        for name in rig.file.controllers:
            roles = [role for role, axis in bench.layout.axes.items() if axis.controller == name]
            try:
                yield from (
                    (name, found) for found in _controller(bench, name, roles, home, checkpoint)
                )
            except BenchError as error:
                yield name, Finding(True, str(error))


def _controller(
    bench: Bench, name: str, roles: list[str], home: bool, checkpoint: Checkpoint
) -> Iterator[Finding]:
    if not roles:
        yield Finding(False, "No axis uses it.")
        return
    stages = bench.stages
    stages.connect(roles)
    yield Finding(False, f"Found {stages.identities[name]}.")
    yield from stages.findings(name)
    if home:
        stages.locate(roles, checkpoint, lambda text: None)
        pose = {role: at for role, at in stages.pose.items() if role in roles}
        yield Finding(False, f"Homed: {bench.layout.show(pose) or 'nothing moves'}.")


def move(
    source: BenchSource,
    target: Position,
    roles: Sequence[str],
    home: bool,
    position: Position | None,
) -> Pose:
    """Locate those axes, or else the target's or else all, and go there. RF is not touched."""
    goal = rigs.read_pose(target)
    with public_errors(), rigs.open_rig(source, home, position) as rig, _checkpoint() as checkpoint:
        layout, stages = rig.bench.layout, rig.bench.stages
        if not (needed := [*roles, *goal] or list(layout.axes)):
            raise InputError("This bench has no axes.")
        replace(layout, keep_out=()).route({}, goal)  # the travel, before homing moves anything
        needed += [role for role in position or () if role not in needed]
        stages.connect(needed)
        stages.locate(needed, checkpoint, print)
        stages.move(goal, checkpoint)
        return stages.pose


@contextmanager
def _checkpoint() -> Iterator[Checkpoint]:
    with stop_on_signals() as stop:

        def checkpoint() -> None:
            if stop.is_set():
                raise Stopped

        yield checkpoint
