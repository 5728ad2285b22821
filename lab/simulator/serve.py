"""A simulated bench, served on loopback for as long as a `with` block lasts."""

import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from drivers.axes import Pose
from drivers.slots import SlotNumber
from lab.benches.file import BenchFile
from lab.errors import InputError, needs_with, public_errors
from lab.files.documents import Document, Source
from lab.measurements.base.plan import Plan
from lab.measurements.base.scene import drawn, read_faults
from lab.measurements.earlier_runs import read_document
from lab.measurements.kinds import read_plan
from lab.simulator.analyser import analyser_family, simulated_analyser
from lab.simulator.bench import TIMEOUT_S, Addresses, SimulatedBench
from procedures.timing import durations, paced
from sim.analysers.base import AnalyserTwin
from sim.motion.controller import ControllerTwin
from sim.scenes.ports import Standard, ThroughRawPorts
from sim.wire.clock import ClockService, SimClock
from sim.wire.device import Device
from sim.wire.hislip import HislipFront
from sim.wire.servers import Servers
from sim.wire.vxi11 import Vxi11Front
from sim.world.axes import axes_with
from sim.world.buttons import STOPS
from sim.world.faults import LASTING, Faults
from sim.world.world import World

# How long the simulated operator takes to place something; judgements. On a clock that runs, the
# wait is short because a person has to sit through it.
_OPERATOR_VIRTUAL_S = 20.0
_OPERATOR_RUNNING_S = 1.0
_PROCESSOR_FIELD = 36  # field 39 of proc_pid_stat(5), counted from 0 after the command's name


@dataclass(frozen=True)
class Simulation:
    """A running simulator. Pass it wherever a bench file is asked for."""

    _document: Document
    _world: World
    _analyser: AnalyserTwin
    _controllers: list[ControllerTwin]
    _servers: Servers
    _plan: Plan

    @property
    def bench_file(self) -> str:
        """The text of a bench file that reaches the simulator."""
        return self._document.file.text

    @property
    def rf_on(self) -> bool:
        return self._analyser.receiver.output

    @property
    def bias(self) -> float:
        """The volts that the supply truly gives the antenna: none while its output is off."""
        return self._world.bias.driven

    @property
    def moving(self) -> bool:
        return any(controller.moving for controller in self._controllers)

    @property
    def position(self) -> dict[str, float]:
        """Where the carriages truly are, in metres and radians.

        An endless axis counts every turn since the simulator started, also those made in homing.
        """
        now = np.array([self.clock.elapsed])
        return {
            name: float(carriage.true(now)[0]) / carriage.units_per_si
            for name, carriage in self._world.carriages.items()
        }

    @property
    def struck(self) -> list[str]:
        """The faults that have happened so far."""
        return [fault.kind for fault in self._world.faults.struck]

    def mend(self, *kinds: str) -> None:
        """Put lasting faults right and release stop inputs, as an operator would: these, or all.

        Lost steps stay lost until the axis is homed, and a drift goes on.
        """
        mendable = (*LASTING, *STOPS)
        if strangers := [kind for kind in kinds if kind not in mendable]:
            raise InputError(f"mend: {strangers[0]!r} is not one of {', '.join(mendable)}.")
        self._world.mend(kinds or LASTING)
        for controller in self._controllers:
            controller.buttons.release(*kinds)

    # The members below are for `lab` itself, and may change.

    @property
    def document(self) -> Document:
        """The bench file, as read."""
        return self._document

    @property
    def slots(self) -> Mapping[str, SlotNumber]:
        """Where the plan has put its plates or targets, by name."""
        return getattr(self._plan, "slots", {})

    @property
    def clock(self) -> SimClock:
        return self._world.clock

    @property
    def time_is_virtual(self) -> bool:
        """Whether time passes only when somebody waits, as with `speed: max`."""
        return self.clock.speed is None

    @property
    def alive(self) -> bool:
        """Whether the simulator still serves. It stops if a twin raises an exception."""
        return self._servers.alive

    def place_by_hand(self, pose: Pose, checkpoint: object) -> None:
        """Do as an operator who is asked for that pose. Nothing waits, so no checkpoint is due."""
        if not self._world.operator_is_idle():
            for name, value in pose.items():
                carriage = self._world.carriages[name]
                carriage.place(self.clock.elapsed, value * carriage.units_per_si)
        self.clock.sleep(_OPERATOR_VIRTUAL_S if self.time_is_virtual else _OPERATOR_RUNNING_S)

    def connect_standard(self, name: str, port: int) -> None:
        """Do as an operator who is asked for that standard of the calibration kit."""
        world = self._world
        if not world.operator_is_idle():
            kit = Standard(name, port)
            world.scene = ThroughRawPorts(kit) if isinstance(world.scene, ThroughRawPorts) else kit
        self.clock.sleep(_OPERATOR_VIRTUAL_S if self.time_is_virtual else _OPERATOR_RUNNING_S)

    @contextmanager
    def disk_filled_by(self, fill: Callable[[], None]) -> Iterator[None]:
        """Within this block, the fault `disk_full` strikes by calling `fill`."""
        self._world.fill_disk = fill
        try:
            yield
        finally:
            self._world.fill_disk = None


@needs_with
def simulate(
    plan: Source,
    *,
    faults: Mapping[str, Any] | None = None,
    allow_homing: bool = True,
    timeout: float = TIMEOUT_S,
    pty: bool = False,
) -> Iterator[Simulation]:
    """Serve the scene of a plan. `faults` adds to the plan's, and is written as in a plan.

    `allow_homing` and `timeout` (seconds) go into the bench file.
    """
    document = read_document(plan)
    loaded = _with_faults(read_plan(document), faults or {})
    with (
        public_errors(document.file.name),
        serve(loaded, allow_homing=allow_homing, timeout=timeout, pty=pty) as served,
    ):
        yield served


def _with_faults(plan: Plan, faults: Mapping[str, Any]) -> Plan:
    try:
        added = read_faults(dict(faults), axes_with(plan.simulate.axes))
    except ValueError as error:
        raise InputError(f"faults: {error}.") from None
    scene = plan.simulate.model_copy(update={"faults": plan.simulate.faults + added})
    return plan.model_copy(update={"simulate": scene})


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
    bench = SimulatedBench(plan)
    clock = SimClock(plan.simulate.speed, epoch)
    world = _world(bench, clock, done)
    analyser = simulated_analyser(plan, world)
    controllers = bench.controllers(world)

    servers = Servers(clock)
    ports = {name: _on_serial_port(twin, servers, pty) for name, twin in controllers.items()}
    if "serial" in analyser_family(plan).links:
        address = _on_serial_port(analyser, servers, pty)
    else:
        address = _on_network(analyser, plan.simulate.link, servers)
    others = {
        name: f"TCPIP::127.0.0.1::{servers.listen(twin)}::SOCKET"
        for name, twin in bench.instruments.twins(world).items()
    }
    clock_address = f"tcp://127.0.0.1:{servers.listen(ClockService(clock))}"

    document = bench.document(
        Addresses(address, ports, others, clock_address), allow_homing, timeout
    )
    notes = document.build(BenchFile).stop_notes()
    for name in controllers:  # an earlier simulator may have had these ports, and been stopped
        notes.erase(name)
    with servers:
        yield Simulation(document, world, analyser, list(controllers.values()), servers, plan)


def _world(bench: SimulatedBench, clock: SimClock, done: int | None) -> World:
    keys = bench.plan.simulate
    layout = bench.document().build(BenchFile).layout
    procedure = bench.plan.build()
    # Only faults need the run's length.
    steps = procedure.steps_in_all_states(layout).steps if keys.faults else []
    waiting = drawn(keys.faults, keys.seed, len(steps))
    if done is not None:
        waiting = [fault for fault in waiting if fault.sweep > done + 1]
    triggers = done or 0
    seconds = durations(steps, layout, procedure.settings.seconds)
    return World(
        clock,
        bench.carriages(),
        bench.scene(layout),
        Faults(waiting, keys.seed, triggers),
        keys.seed + triggers,  # so that a resumed run does not repeat its first part's noise
        drift_seconds=paced(seconds, procedure.paced_steps(steps)) or 1,
        trigger_lag=keys.lag,
    )


def _on_serial_port(device: Device, servers: Servers, pty: bool) -> str:
    """Serve the device, and return its port as pyserial names it."""
    if pty:
        return servers.open_terminal(device)
    return f"socket://127.0.0.1:{servers.listen(device)}"


def _on_network(analyser: AnalyserTwin, link: str, servers: Servers) -> str:
    """Serve the analyser. Its VISA address names the port, so no portmapper is needed."""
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
    with ExitStack() as restore:
        if sys.platform == "linux":
            with suppress(OSError):
                core = _present_core()
                restore.callback(os.sched_setaffinity, 0, os.sched_getaffinity(0))
                os.sched_setaffinity(0, {core})
                # A batch thread finishes its turn before the one that it woke begins.
                restore.callback(
                    os.sched_setscheduler, 0, os.sched_getscheduler(0), os.sched_getparam(0)
                )
                os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
        yield


def _present_core() -> int:
    _, _, after_name = Path("/proc/thread-self/stat").read_text().rpartition(")")
    return int(after_name.split()[_PROCESSOR_FIELD])
