"""A simulated bench, served on loopback for as long as a `with` block lasts."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from drivers.layout import Pose
from lab.benches.file import BenchFile
from lab.errors import InputError, public_errors
from lab.files.documents import Document, PathName
from lab.measurements.base.plan import Plan
from lab.measurements.base.scene import FaultList, drawn
from lab.measurements.kinds import read_plan
from lab.simulator.analyser import simulated_analyser
from lab.simulator.bench import TIMEOUT_S, SimulatedBench
from procedures.steps import durations
from sim.analysers.base import Analyser
from sim.motion.base import Positioner
from sim.motion.grbl.with_faults import FaultyGrbl
from sim.wire.clock import ClockService, SimClock
from sim.wire.device import Device
from sim.wire.hislip import HislipFront
from sim.wire.servers import Servers
from sim.wire.vxi11 import Vxi11Front
from sim.world.faults import Faults
from sim.world.world import ROTARY, World

_OPERATOR_S = 20.0


@dataclass(frozen=True)
class Simulation:
    """A running simulator. Pass it wherever a bench file is asked for."""

    _document: Document
    _world: World
    _analyser: Analyser
    _controllers: list[FaultyGrbl | Positioner]
    _servers: Servers

    @property
    def bench_file(self) -> str:
        """The text of a bench file that reaches it."""
        return self._document.file.text

    @property
    def rf_on(self) -> bool:
        return self._analyser.receiver.output

    @property
    def moving(self) -> bool:
        return any(controller.moving for controller in self._controllers)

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
    timeout: float = TIMEOUT_S,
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
    timeout: float = TIMEOUT_S,
    pty: bool = False,
    done: int | None = None,
    epoch: float | None = None,
) -> Iterator[Simulation]:
    """For a run that is resumed, `done` is its triggers so far: faults up to there are over."""
    spec, bench = plan.simulate, SimulatedBench(plan)
    layout = bench.document().build(BenchFile).layout
    clock = SimClock(spec.speed, epoch)
    procedure = plan.build()
    steps = procedure.steps(layout) if spec.faults else []
    waiting = drawn(spec.faults, spec.seed, len(steps))
    if done is not None:
        waiting = [fault for fault in waiting if fault.sweep > done + 1]
    world = World(
        clock,
        bench.carriages(),
        spec.build(plan, layout),
        Faults(waiting, spec.seed, done or 0),
        spec.seed + (done or 0),
        drift_seconds=sum(durations(steps, layout, procedure.settings.seconds)) or 1,
        lag=spec.lag,
    )
    analyser, controllers, servers = (
        simulated_analyser(plan, world),
        bench.controllers(world),
        Servers(clock),
    )

    def serial(device: Device) -> str:
        return (
            servers.open_terminal(device) if pty else f"socket://127.0.0.1:{servers.listen(device)}"
        )

    addresses = {name: serial(controller) for name, controller in controllers.items()} | {
        "analyser": serial(analyser)
        if spec.vna == "nanovna"
        else _on_network(analyser, spec.link, servers),
        "clock": f"tcp://127.0.0.1:{servers.listen(ClockService(clock))}",
    }
    document = bench.document(addresses, allow_homing, timeout)
    with servers:
        yield Simulation(document, world, analyser, list(controllers.values()), servers)


def _on_network(analyser: Analyser, link: str, servers: Servers) -> str:
    """Serve it, and return its VISA address. Each names its port, so none needs a portmapper."""
    if link == "vxi11":
        return f"TCPIP::127.0.0.1,{servers.listen_through(Vxi11Front(analyser))}::inst0::INSTR"
    if link == "hislip":
        return f"TCPIP::127.0.0.1::hislip0,{servers.listen_through(HislipFront(analyser))}::INSTR"
    return f"TCPIP::127.0.0.1::{servers.listen(analyser)}::SOCKET"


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
