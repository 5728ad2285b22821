"""A first look at a bench."""

from collections.abc import Iterator

from drivers.bench.stages import Stages
from drivers.errors import BenchError
from drivers.protocols import Checkpoint, Diagnosis
from drivers.sweep import SweepSettings
from lab.api.doctor_analyser import examine_analyser
from lab.api.doctor_instruments import examine_instruments
from lab.api.move import not_homed
from lab.api.setting_up import stopping
from lab.benches.poses import Position
from lab.errors import public_errors
from lab.running.rig import BenchSource, open_rig
from lab.running.signals import checkpoint_on_signals


def examine(
    source: BenchSource,
    home: bool,
    position: Position | None,
    settings: SweepSettings | None,
    make_safe: bool = False,
) -> Iterator[tuple[str, Diagnosis]]:
    """Each instrument's name with a diagnosis. One's failure does not hide the others."""
    with (
        public_errors(),
        open_rig(source, home, position) as rig,
        checkpoint_on_signals() as checkpoint,
    ):
        bench, stages = rig.bench, rig.bench.stages
        try:
            for found in examine_analyser(bench, settings, checkpoint):
                yield "analyser", found
        except BenchError as error:
            yield "analyser", Diagnosis(True, str(error))
        yield from (("analyser", Diagnosis(False, text)) for text in bench.make_safe())
        yield from examine_instruments(bench.instruments, make_safe)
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
        with stopping(stages):
            stages.connect(roles)
            left_out = stages.home(roles, checkpoint, lambda kind, text: None)
    except BenchError as error:
        yield Diagnosis(True, str(error))
        return
    yield Diagnosis(False, f"Now at {stages.layout.show(stages.pose) or 'no known position'}.")
    if left_out:
        yield Diagnosis(False, not_homed(left_out))
