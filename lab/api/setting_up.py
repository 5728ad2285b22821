"""What the set-up tools share: one connection to a bench, on which they move and read levels.

Limits and stops are those of `Stages` and `Bench`. Nothing is recorded, and a controller's fault is
not recovered from, since a person stands at the bench.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Complexes
from drivers.axes import Pose
from drivers.bench.stages import Stages
from drivers.errors import BenchError, Fault, PositionLost, Stopped, UnsafeError
from drivers.events import EventKind
from drivers.protocols import Checkpoint, wait
from drivers.sweep import SweepSettings
from lab.api.run import simulated_rig
from lab.benches.poses import Position
from lab.errors import public_errors
from lab.files import quantities
from lab.measurements.base.plan import Plan
from lab.running.rig import BenchSource, Rig, open_rig, real_bench
from lab.running.signals import checkpoint_on_signals
from procedures.conditions import Conditioner, Conditions

Say = Callable[[str], None]
"""Shows a line to the user."""


@dataclass(frozen=True)
class Access:
    """Which bench, and the user's word on where its axes stand."""

    bench: BenchSource | None
    sim: bool = False
    home: bool = False
    position: Position | None = None


class OpenBench:
    def __init__(self, rig: Rig, checkpoint: Checkpoint, say: Say) -> None:
        self.rig = rig
        self.layout = rig.bench.layout
        self.stages = rig.bench.stages
        self.checkpoint = checkpoint
        self.say = say
        self.new_zeros: Pose = {}
        """Where the zeros lie that the user was last offered for the bench file."""
        self._roles: Collection[str] = ()
        self._sweep: SweepSettings | None = None
        self._state: Mapping[str, float] = {}
        self._conditioner = Conditioner(rig.bench, Conditions(), self._stand, self._log)

    @contextmanager
    def also_checking(self, other: Checkpoint) -> Iterator[None]:
        """Within this block, `other` too is called during every wait, and ends it by raising."""
        usual = self.checkpoint

        def both() -> None:
            usual()
            other()

        self.checkpoint = both
        try:
            yield
        finally:
            self.checkpoint = usual

    def locate(self, roles: Collection[str]) -> None:
        """Make the position of these axes known, by the user's word or by homing."""
        self.stages.connect(roles)
        self.stages.locate(roles, self.checkpoint, self._log)
        self._roles = [role for role in roles if not self.layout.axes[role].by_hand]

    def where(self) -> Pose:
        """Where the motors stand, once their controllers have said that nothing stopped them."""
        pose = self.stages.pose
        if lost := [role for role in self._roles if role not in pose]:
            raise PositionLost(
                f"The position of {', '.join(lost)} is lost, as after a reboot. Start again, with "
                "--home or --position."
            )
        return self.stages.confirm(self._roles)

    def move(self, pose: Pose) -> None:
        self._conditioner.before_move(pose)
        self.stages.move(pose, self.checkpoint)

    def halt(self) -> None:
        """Brake a move that we have broken off. It raises if someone else has stopped it too."""
        for sentence in self.stages.stop():
            self.say(sentence)
        if self.stages.stop_cause:
            raise self.stages.stop_cause

    def switch_on(self, sweep: SweepSettings, state: Mapping[str, float]) -> SweepSettings:
        """Turn RF on. Other instruments get `state` for each reading. Returns the sweep as set."""
        self.checkpoint()
        self._sweep, self._state = sweep, state
        self._conditioner.take_up(state)
        _, readback = self.rig.bench.connect(sweep, ())
        if undone := self.rig.bench.instruments.undo_earlier_run():
            self.say(undone)
        return readback.settings

    def switch_off(self) -> None:
        """Hand the analyser back with RF off, and give other instruments their safe values."""
        for sentence in self.rig.bench.make_safe():
            self.say(sentence)

    def read(self) -> Complexes:
        """One sweep of the first parameter. After an analyser's fault, it is tried once more."""
        assert self._sweep
        try:
            return self._trace()
        except Fault as fault:
            self.say(f"{fault} Trying again.")
            self.switch_on(self._sweep, self._state)
            return self._trace()

    def tell_position(self) -> None:
        """As the next command takes it. With the wrong zero, that would shift every limit."""

        def option(pose: Pose) -> str:
            return f"--position {','.join(quantities.places(pose, self.layout.rotary_axes))}"

        pose = self.stages.pose
        if self.new_zeros:
            shifted = {role: at - self.new_zeros.get(role, 0) for role, at in pose.items()}
            self.say(f"If you leave the bench file as it is: {option(pose)}")
            self.say(f"If you put the new zeros in the bench file: {option(shifted)}")
        else:
            self.say(f"Now at {option(pose)}")

    def _trace(self) -> Complexes:
        bench = self.rig.bench
        self._conditioner.establish(self._state)
        bench.rehearse(self.checkpoint)
        bench.trigger(self.checkpoint)
        return np.asarray(bench.fetch()[0])

    def _stand(self, seconds: float) -> None:
        self.checkpoint()
        wait(self.rig.bench.clock, seconds, self.checkpoint)

    def _log(self, kind: EventKind, text: str) -> None:
        self.say(text)


@contextmanager
def open_bench(access: Access, plan: Plan | None, say: Say) -> Iterator[OpenBench]:
    """However the block is left, the bench is made safe, and the user is told where it stands.

    The simulator takes its scene from `plan`.
    """
    real_bench(access.bench, access.sim)  # refuses both, and neither
    home, position = access.home, access.position
    with (
        public_errors(),
        open_rig(access.bench, home, position)
        if access.bench
        else simulated_rig(plan, home, position) as rig,
        checkpoint_on_signals() as checkpoint,
    ):
        bench = OpenBench(rig, checkpoint, say)
        try:
            with stopping(bench.stages):
                yield bench
        finally:
            bench.switch_off()
            if bench.stages.pose and not bench.stages.stop_cause:
                bench.tell_position()
        if bench.stages.stop_cause:  # it has come to light only in the ending
            raise bench.stages.stop_cause


@contextmanager
def stopping(stages: Stages) -> Iterator[None]:
    """There is no record to say what could not be made sure of, so the error does."""
    try:
        yield
    except (BenchError, Stopped, KeyboardInterrupt) as error:
        unconfirmed, cause = stages.stop(), stages.stop_cause or error
        if cause is error and not unconfirmed:
            raise
        raise UnsafeError(" ".join([str(cause) or "Stopped.", *unconfirmed])) from error
