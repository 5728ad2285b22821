"""The default simulated bench, served on loopback for as long as a `with` block lasts."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from drivers.layout import Axis, Layout, Pose
from lab.bench_file import BenchFile
from lab.documents import Document, PathName
from lab.errors import InputError, public_errors
from lab.plans import Plan, read_plan
from lab.simulate_spec import FaultList, drawn
from procedures.steps import durations
from sim import grbl_text
from sim.clock import ClockService, SimClock
from sim.faults import Faults
from sim.faulty_grbl import FaultyGrbl
from sim.mechanics import Carriage
from sim.pna import MODELS, PNA
from sim.servers import Servers
from sim.world import ROTARY, World

_CONTROLLERS = ("scanner", "changer", "turntable", "slide")
_BY_HAND = ("changer", "turntable")
_TIMEOUT_S = 2.0
_OPERATOR_S = 20.0
_SWITCH_MARGIN = 10.0  # mm or degrees beyond the travel; the template's zeros agree with it


def bench_document(
    analyser: int = 0,
    clock: int = 0,
    ports: Mapping[str, str | None] | None = None,
    allow_homing: bool = True,
    timeout: float = _TIMEOUT_S,
) -> Document:
    """`ports` by controller; None is an operator. Without them it serves only for checking."""
    controllers = {
        name: f'{{driver: grbl, port: "{port}", timeout: {timeout} s}}'
        if port
        else "{driver: manual}"
        for name, port in ({name: name for name in _CONTROLLERS} | dict(ports or {})).items()
    }
    template = files("lab").joinpath("templates/simulated-bench.yaml").read_text("utf-8")
    text = Template(template).substitute(
        controllers,
        analyser=analyser,
        clock=clock,
        timeout=timeout,
        allow_homing=str(allow_homing).lower(),
    )
    return Document.stored("simulated bench", {"simulated bench": text.encode()})


@dataclass(frozen=True)
class Simulation:
    """A running simulator. Pass it wherever a bench file is asked for."""

    _document: Document
    _world: World
    _analyser: PNA
    _controllers: list[FaultyGrbl]

    @property
    def bench_file(self) -> str:
        """The text of a bench file that reaches it."""
        return self._document.file.text

    @property
    def rf_on(self) -> bool:
        return self._analyser.receiver.output

    @property
    def moving(self) -> bool:
        now = self._world.clock.elapsed
        return any(c.steppers.profile and c.steppers.profile.ends > now for c in self._controllers)

    @property
    def position(self) -> dict[str, float]:
        """Where the carriages truly are, in metres and radians."""
        now, axes = (
            np.array([self._world.clock.elapsed]),
            self._document.build(BenchFile).layout.axes,
        )
        carriages = self._world.carriages
        return {role: float(carriages[role].true(now)[0]) / axes[role].scale for role in axes}

    def _place(self, pose: Pose, checkpoint: object) -> None:
        """What an operator would do."""
        for role, value in pose.items():
            scale = 180 / np.pi if role in ROTARY else 1000
            self._world.carriages[role].place(self._world.clock.elapsed, value * scale)
        self._world.clock.sleep(_OPERATOR_S if self._world.clock.speed is None else 1)

    @property
    def struck(self) -> list[str]:
        """The faults that have happened so far."""
        return [fault.kind for fault in self._world.faults.struck]


@contextmanager
def simulate(
    plan: PathName,
    *,
    faults: Mapping[str, Any] | None = None,
    allow_homing: bool = True,
    timeout: float = _TIMEOUT_S,
    pty: bool = False,
) -> Iterator[Simulation]:
    """Serve the scene of a plan. `faults` adds to the plan's, and is written as in a plan.

    `allow_homing` and `timeout` (seconds) go into the bench file.
    """
    loaded = read_plan(Document.read(plan))
    try:
        added = TypeAdapter(FaultList).validate_python(dict(faults or {}))
    except ValidationError as error:
        raise InputError(f"faults: {error.errors()[0]['ctx']['error']}.") from None
    spec = loaded.simulate.model_copy(update={"faults": loaded.simulate.faults + added})
    with (
        public_errors(plan),
        serve(
            loaded.model_copy(update={"simulate": spec}),
            allow_homing=allow_homing,
            timeout=timeout,
            pty=pty,
        ) as served,
    ):
        yield served


@contextmanager
def serve(
    plan: Plan,
    *,
    allow_homing: bool = True,
    timeout: float = _TIMEOUT_S,
    pty: bool = False,
    done: int | None = None,
    epoch: float | None = None,
) -> Iterator[Simulation]:
    """For a run that is resumed, `done` is its sweeps so far: faults up to there are over."""
    spec, layout = plan.simulate, bench_document().build(BenchFile).layout
    clock = SimClock(spec.speed, epoch)
    procedure = plan.build()
    steps = procedure.steps(layout) if spec.faults else []
    waiting = drawn(spec.faults, spec.seed, len(steps))
    if done is not None:
        waiting = [fault for fault in waiting if fault.sweep > done + 1]
    world = World(
        clock,
        {role: _carriage(axis) for role, axis in layout.axes.items()},
        plan.scene(layout),
        Faults(waiting, spec.seed, done or 0),
        spec.seed + (done or 0),
        drift_seconds=sum(durations(steps, layout, procedure.settings.seconds)) or 1,
    )
    low, high = plan.sweep.start, plan.sweep.stop
    fitting = [model for model, band in MODELS.items() if band[0] <= low and high <= band[1]]
    analyser = PNA(world, (fitting or list(MODELS))[0])
    firmware = grbl_text.GRBL_HAL if spec.controller == "grblhal" else grbl_text.GRBL
    by_hand = _BY_HAND if spec.controller == "manual" else ()
    controllers = {
        name: _controller(world, layout, name, firmware)
        for name in _CONTROLLERS
        if name not in by_hand
    }
    servers = Servers(clock)
    ports = {
        name: servers.open_terminal(grbl) if pty else f"socket://127.0.0.1:{servers.listen(grbl)}"
        for name, grbl in controllers.items()
    }
    document = bench_document(
        servers.listen(analyser),
        servers.listen(ClockService(clock)),
        {**ports, **dict.fromkeys(by_hand)},
        allow_homing,
        timeout,
    )
    with servers:
        yield Simulation(document, world, analyser, list(controllers.values()))


@contextmanager
def on_one_core() -> Iterator[None]:
    """Keep this thread, and those that it starts, on the core where it is. Linux only.

    Driver and simulator only ever take turns, and on a virtual machine waking another core for
    each turn takes ten times as long as the exchange itself.
    """
    with ExitStack() as stack:
        if sys.platform == "linux":
            with suppress(OSError):
                core = int(
                    Path("/proc/thread-self/stat").read_text().rpartition(")")[2].split()[36]
                )
                stack.callback(os.sched_setaffinity, 0, os.sched_getaffinity(0))
                os.sched_setaffinity(0, {core})
                # A batch thread finishes its turn before the one that it woke begins.
                stack.callback(
                    os.sched_setscheduler, 0, os.sched_getscheduler(0), os.sched_getparam(0)
                )
                os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
        yield


def _carriage(axis: Axis) -> Carriage:
    low, high = (end * axis.scale for end in axis.travel)
    return Carriage((low - _SWITCH_MARGIN, high + _SWITCH_MARGIN))


def _controller(
    world: World, layout: Layout, name: str, firmware: grbl_text.Firmware
) -> FaultyGrbl:
    wired = {axis.channel: role for role, axis in layout.axes.items() if axis.controller == name}
    roles = [wired[channel] for channel in sorted(wired)]
    settings: dict[int, float] = {
        1: 255,  # motors stay held
        grbl_text.HARD_LIMITS: 1,
        grbl_text.HOMING: 1,
        grbl_text.HOMING_FEED: 600,
        grbl_text.HOMING_SEEK: 18000,
        grbl_text.PULL_OFF: 3,
    }
    for index, role in enumerate(roles):
        axis, (low, high) = layout.axes[role], world.carriages[role].switches
        settings[grbl_text.RATE + index] = round(axis.speed * axis.scale * 60)
        settings[grbl_text.ACCELERATION + index] = round(axis.acceleration * axis.scale)
        settings[grbl_text.TRAVEL + index] = round(high - low)
    spare = [Carriage((-100, 2)) for _ in range(3 - len(roles))]
    return FaultyGrbl(
        world, [*(world.carriages[role] for role in roles), *spare], settings, firmware
    )
