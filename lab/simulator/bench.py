"""The bench that the simulator builds for a plan, and the bench file that describes it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from lab import registry
from lab.files.documents import Document
from lab.measurements.base.plan import Plan
from lab.measurements.base.scene import CONTROLLERS
from lab.simulator.analyser import ANALYSERS
from sim.motion.base import Positioner, Stage
from sim.motion.esp import ESP
from sim.motion.grbl.with_faults import FaultyFluidNC, FaultyGrbl, FaultyGrblHal
from sim.motion.velmex import Velmex
from sim.motion.zaber import Zaber
from sim.world.mechanics import Carriage
from sim.world.world import ROTARY, World

TIMEOUT_S = 2.0

_FAMILIES: dict[str, type[FaultyGrbl | Positioner]] = {
    "grbl": FaultyGrbl,
    "grblhal": FaultyGrblHal,
    "fluidnc": FaultyFluidNC,
    "velmex": Velmex,
    "esp": ESP,
    "zaber": Zaber,
}
_SWITCH_MARGIN = 10  # beyond the travel
_SLOT_PITCH_MM = 500


@dataclass(frozen=True)
class _Axis:
    """In millimetres or degrees, and seconds."""

    controller: str
    number: int
    travel: tuple[int, int]
    speed: int
    acceleration: int
    settle: float

    @property
    def switches(self) -> tuple[float, float]:
        return self.travel[0] - _SWITCH_MARGIN, self.travel[1] + _SWITCH_MARGIN

    def step(self, driver: str) -> float:
        """A VXM makes at most 6000 steps a second."""
        return self.speed / 5000 if driver == "velmex" else 0.001


_AXES = {
    "x": _Axis("scanner", 0, (-500, 500), 200, 500, 0.1),
    "y": _Axis("scanner", 1, (-500, 500), 200, 500, 0.1),
    "polarization": _Axis("scanner", 2, (-100, 100), 180, 720, 0.1),
    "z": _Axis("slide", 0, (-100, 100), 50, 500, 0.1),
    "changer": _Axis("changer", 0, (-3500, 0), 500, 1000, 0.3),
    "turntable": _Axis("turntable", 0, (-180, 180), 60, 120, 0.3),
}


@dataclass(frozen=True)
class SimulatedBench:
    plan: Plan

    @cached_property
    def _drivers(self) -> dict[str, str]:
        chosen: Mapping[str, str] = dict(self.plan.simulate.controller.items())
        return {name: chosen.get(name, "grbl") for name in CONTROLLERS}

    @staticmethod
    def carriages() -> dict[str, Carriage]:
        return {role: Carriage(axis.switches) for role, axis in _AXES.items()}

    def controllers(self, world: World) -> dict[str, FaultyGrbl | Positioner]:
        """Those that are not an operator."""
        return {
            name: _FAMILIES[driver](
                world,
                [
                    Stage(
                        world.carriages[role],
                        a.speed,
                        a.acceleration,
                        a.step(driver),
                        role in ROTARY,
                    )
                    for role, a in _AXES.items()
                    if a.controller == name
                ],
            )
            for name, driver in self._drivers.items()
            if driver != "manual"
        }

    def document(
        self,
        addresses: Mapping[str, str] | None = None,
        allow_homing: bool = True,
        timeout: float = TIMEOUT_S,
    ) -> Document:
        """Without the addresses of analyser, clock and controllers, it serves only for checking."""
        where = {name: name for name in ("analyser", *CONTROLLERS)} | dict(addresses or {})
        vna, sweep = self.plan.simulate.vna, self.plan.sweep
        low, high = ANALYSERS[vna].covering(sweep.start, sweep.stop).band
        pulsed = (
            registry.load("analysers", vna).abilities.takes_pulses
            and registry.load("controllers", self._drivers["scanner"]).sends_pulses
        )
        slots = ", ".join(f"{n + 1}: {-n * _SLOT_PITCH_MM} mm" for n in range(8))
        lines = [
            "# A simulated bench. These addresses hold only while the simulator runs.",
            "analyser:",
            f"  driver: {vna}",
            f"  address: {where['analyser']}",
            "  max_power: 10 dBm",
            f"  band: [{low / 1e6:g} MHz, {high / 1e9:g} GHz]",
            f"  timeout: {timeout} s",
            *(["  pulsed: true"] if pulsed else []),
            "controllers:",
            *(
                f"  {name}: {{driver: manual}}"
                if driver == "manual"
                else f'  {name}: {{driver: {driver}, port: "{where[name]}", timeout: {timeout} s}}'
                for name, driver in self._drivers.items()
            ),
            "axes:",
            *(f"  {role}: {{{self._axis_keys(role, axis)}}}" for role, axis in _AXES.items()),
            f"slots: {{{slots}}}",
            f"allow_homing: {str(allow_homing).lower()}",
            f"clock: {where.get('clock', 'tcp://127.0.0.1:0')}\n",
        ]
        return Document.stored("simulated bench", {"simulated bench": "\n".join(lines).encode()})

    def _axis_keys(self, role: str, axis: _Axis) -> str:
        driver, unit = self._drivers[axis.controller], "deg" if role in ROTARY else "mm"
        step, (low, high) = axis.step(driver), axis.travel
        channel = axis.number + 1 if driver in ("velmex", "esp", "zaber") else "XYZ"[axis.number]
        zero = _FAMILIES[driver].zero(axis.switches, step) if driver in _FAMILIES else 0
        keys = (
            f"controller: {axis.controller}, channel: {channel}, travel: [{low} {unit}, {high} "
            f"{unit}], zero: {zero:g} {unit},\n      speed: {axis.speed} {unit}/s, acceleration: "
            f"{axis.acceleration} {unit}/s^2, settle: {1000 * axis.settle:g} ms"
        )
        if driver in ("velmex", "zaber"):
            keys += f", step: {step:g} {unit}"
        return keys
