"""The bench that the simulator builds for a plan, and the bench file that describes it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from drivers.layout import Layout
from drivers.slots import NoSlot
from lab import registry
from lab.errors import InputError
from lab.files.documents import Document
from lab.measurements.base.plan import Plan
from lab.simulator.analyser import analyser_family
from lab.simulator.instruments import SimulatedInstruments
from sim.motion.controller import ControllerTwin, Stage
from sim.scenes.ports import ThroughRawPorts
from sim.world.axes import SimulatedAxis, axes_with, controllers_with
from sim.world.mechanics import Carriage
from sim.world.world import SceneModel, World

TIMEOUT_S = 2.0
"""The instruments' timeout in a simulated bench file, unless the caller gives another."""

_SLOTS = 8
_SLOT_PITCH_MM = 500
_HAND_CHANNELS = "XYZ"  # an operator's axes need channels too, though any names would do


@dataclass(frozen=True)
class Addresses:
    """Where the simulator serves its instruments and its clock."""

    analyser: str
    controllers: Mapping[str, str]
    instruments: Mapping[str, str]
    clock: str


class SimulatedBench:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.instruments = SimulatedInstruments(plan)
        self._axes = axes_with(plan.simulate.axes)
        self._drivers = {
            name: plan.simulate.driver_of(name) for name in controllers_with(plan.simulate.axes)
        }
        self._slots = _SLOTS
        by_hand = [slot for slot in plan.slot_names if isinstance(slot, NoSlot)]
        if by_hand:  # an operator swaps what has no slot, and is not limited to a changer's rack
            self._drivers["changer"] = plan.simulate.controller.get("changer", "manual")
            if self._drivers["changer"] != "manual":
                raise InputError(
                    f"{by_hand[0].name!r} has no slot, and the changer has a motor, by "
                    "`simulate.controller`. Give each plate or target a `slot`. Or write "
                    "`controller: {changer: manual}` there and use --sim, for a simulated operator."
                )
            self._slots = max(_SLOTS, *(slot.number for slot in by_hand))
            travel = (-(self._slots - 1) * _SLOT_PITCH_MM, 0)
            self._axes["changer"] = replace(self._axes["changer"], travel=travel)
        self._twins = {
            name: registry.load_twin("controllers", driver)
            for name, driver in self._drivers.items()
        }
        """By controller, the class that simulates it. That of an operator is None."""

    def carriages(self) -> dict[str, Carriage]:
        return {name: axis.carriage() for name, axis in self._axes.items()}

    def scene(self, layout: Layout) -> SceneModel:
        """What stands between the analyser's ports. Raises if it needs an axis that is missing."""
        scene = self.plan.simulate.build(self.plan, layout)
        for name in getattr(scene, "axes", ()):
            if name not in self._axes:
                raise InputError(
                    f"The simulated scene depends on the axis {name}, but the simulated bench has "
                    f"only {', '.join(self._axes)}. Add it under simulate.axes, as in "
                    f"{{{name}: rotary}}."
                )
        if type(scene).__module__.partition(".")[0] != "sim":
            self._try_response(scene)
        return ThroughRawPorts(scene) if self.plan.simulate.port_errors else scene

    def _try_response(self, scene: SceneModel) -> None:
        """A slip in another package's scene would otherwise end the simulator in mid-run."""
        if not (hasattr(scene, "axes") and hasattr(scene, "response")):
            raise InputError("A scene's `build` must return an object with `axes` and `response`.")
        sweep = self.plan.sweep
        pose = {name: np.zeros(sweep.points) for name in scene.axes}
        found = np.shape(scene.response(sweep.frequencies, pose, sweep.parameters))
        if found != (wanted := (len(sweep.parameters), sweep.points)):
            raise InputError(
                f"{type(scene).__name__}.response gives the shape {found}. It must be "
                f"(parameter, frequency), which here is {wanted}."
            )

    def controllers(self, world: World) -> dict[str, ControllerTwin]:
        """The twins of all controllers that are not an operator."""
        return {
            name: twin(world, self._stages(name, world))
            for name, twin in self._twins.items()
            if twin is not None
        }

    def _stages(self, controller: str, world: World) -> list[Stage]:
        twin = self._twins[controller]
        return [
            Stage(world.carriages[name], axis.speed, axis.acceleration, twin.step_size(axis.speed))
            for name, axis in self._axes.items()
            if axis.controller == controller
        ]

    def document(
        self,
        addresses: Addresses | None = None,
        allow_homing: bool = True,
        timeout: float = TIMEOUT_S,
    ) -> Document:
        """The bench file. Without addresses, it serves only to check a plan against."""
        if addresses is None:
            ports = {name: f"{name} port" for name in self._drivers}
            others = {name: f"{name} address" for name in self.instruments.names}
            addresses = Addresses("analyser", ports, others, "tcp://127.0.0.1:0")
        slots = ", ".join(f"{n + 1}: {-n * _SLOT_PITCH_MM} mm" for n in range(self._slots))
        lines = [
            "# A simulated bench. These addresses hold only while the simulator runs.",
            "analyser:",
            *self._analyser_lines(addresses.analyser, timeout),
            "controllers:",
            *(self._controller_line(name, addresses, timeout) for name in self._drivers),
            "axes:",
            *(f"  {name}: {{{self._axis_keys(axis)}}}" for name, axis in self._axes.items()),
            f"slots: {{{slots}}}",
            *self.instruments.lines(addresses.instruments, timeout),
            f"allow_homing: {str(allow_homing).lower()}",
            f"clock: {addresses.clock}\n",
        ]
        return Document.stored("simulated bench", {"simulated bench": "\n".join(lines).encode()})

    def _analyser_lines(self, address: str, timeout: float) -> list[str]:
        vna, sweep = self.plan.simulate.vna, self.plan.sweep
        low, high = analyser_family(self.plan).covering(sweep.start, sweep.stop).band
        lines = [
            f"  driver: {vna}",
            f"  address: {address}",
            "  max_power: 10 dBm",
            f"  band: [{low / 1e6:g} MHz, {high / 1e9:g} GHz]",
            f"  timeout: {timeout} s",
        ]
        # The pulse cable is always there, and a bench file may name it if both drivers can use it.
        if (
            registry.load("analysers", vna).abilities.takes_pulses
            and registry.load("controllers", self._drivers["scanner"]).sends_pulses
        ):
            lines.append("  pulsed: true")
        return lines

    def _controller_line(self, name: str, addresses: Addresses, timeout: float) -> str:
        keys = f"driver: {self._drivers[name]}"
        if self._twins[name] is not None:
            keys += f', port: "{addresses.controllers[name]}", timeout: {timeout} s'
        return f"  {name}: {{{keys}}}"

    def _axis_keys(self, axis: SimulatedAxis) -> str:
        twin = self._twins[axis.controller]
        unit = "deg" if axis.rotary else "mm"
        low, high = axis.travel
        travel = "endless" if axis.endless else f"[{low} {unit}, {high} {unit}]"
        channel, zero, step_key = _HAND_CHANNELS[axis.index], 0.0, ""
        if twin is not None:
            step = twin.step_size(axis.speed)
            channel = twin.channel(axis.index)
            zero = twin.zero(axis.switches, step)
            if twin.counts_steps:
                step_key = f", step: {step:g} {unit}"
        return (
            f"controller: {axis.controller}, channel: {channel}, travel: {travel}, "
            f"zero: {zero:g} {unit},\n"
            f"      speed: {axis.speed} {unit}/s, acceleration: {axis.acceleration} {unit}/s^2, "
            f"settle: {1000 * axis.settle:g} ms{step_key}"
        )
