"""The simulator's supply and thermometer, and its stand-ins for what else a plan names."""

from collections.abc import Mapping

from drivers.conditions import shown
from drivers.errors import LimitError
from lab.measurements.base.plan import Plan
from sim.instruments.base import InstrumentTwin, StandIn
from sim.instruments.keithley_2400 import Keithley2400
from sim.instruments.lake_shore_224 import LakeShore224
from sim.world.axes import axes_with
from sim.world.world import World

_SUPPLY = "supply"
_THERMOMETER = "thermometer"
_DRIVERS = {_SUPPLY: "keithley.Keithley2400", _THERMOMETER: "lakeshore.LakeShore224"}
_SETTINGS = {
    "bias": "instrument: supply, property: source_voltage, range: [0 V, 10 V], safe: 0 V, "
    "settle: 50 ms"
}
_READINGS = {
    "current": "instrument: supply, property: current, unit: A",
    "temperature": "instrument: thermometer, property: input_A.celsius, unit: degC",
}


def _on_stand_in(name: str, unit: str) -> str:
    return f'instrument: for_{name}, property: value, unit: "{unit}"'


class SimulatedInstruments:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        scene = plan.simulate
        self._axes = axes_with(scene.axes)
        taken = {*self._axes, *scene.settings, *scene.readings}
        self._settings = {name: keys for name, keys in _SETTINGS.items() if name not in taken}
        self._readings = {name: keys for name, keys in _READINGS.items() if name not in taken}
        self._stand_ins: dict[str, float] = {}
        """By instrument, the value that it starts with."""
        for name, limits in scene.settings.items():
            setting = limits.setting
            self._stand_ins[f"for_{name}"] = setting.safe
            low, high, safe = (shown(at, setting.unit) for at in (*setting.range, setting.safe))
            self._settings[name] = (
                f"{_on_stand_in(name, setting.unit)}, range: [{low}, {high}], safe: {safe}, "
                f"settle: {setting.settle} s"
            )
        for name, given in scene.readings.items():
            if isinstance(given, str):
                self._readings[name] = _on_stand_in(given, scene.settings[given].setting.unit)
            else:
                self._stand_ins[f"for_{name}"] = given.value
                self._readings[name] = _on_stand_in(name, given.unit or "")

    @property
    def names(self) -> list[str]:
        return [*_DRIVERS, *self._stand_ins]

    def twins(self, world: World) -> dict[str, InstrumentTwin]:
        stand_ins = {name: StandIn(world, value) for name, value in self._stand_ins.items()}
        supply = Keithley2400(world)
        if self._plan.simulate.as_left and ("bias" in self._plan.vary or self._plan.log):
            supply.leave_used()
        return {_SUPPLY: supply, _THERMOMETER: LakeShore224(world), **stand_ins}

    def lines(self, addresses: Mapping[str, str], timeout: float) -> list[str]:
        """Their part of the bench file."""
        instruments = {
            name: f'driver: {_DRIVERS.get(name, "stand-in")}, address: "{addresses[name]}", '
            f"timeout: {timeout} s"
            for name in self.names
        }
        sections = {
            "instruments": instruments,
            "settings": self._settings,
            "readings": self._readings,
        }
        lines = []
        for section, entries in sections.items():
            lines += [f"{section}:"] if entries else []
            lines += [f"  {name}: {{{keys}}}" for name, keys in entries.items()]
        return lines

    def require_named(self) -> None:
        """A plan for a real bench may name what the simulator lacks."""
        plan = self._plan
        for name, (values, unit) in plan.vary.items():
            if name not in (*self._axes, *self._settings):
                low, high = (shown(end(values), unit or "") for end in (min, max))
                raise LimitError(
                    f"The simulator has no setting {name}, only {', '.join(self._settings)} and "
                    f"the axes {', '.join(self._axes)}. To rehearse with a setting of your own "
                    f"bench, add `simulate: {{settings: {{{name}: {{range: [{low}, {high}], safe: "
                    f"{low}}}}}}}` to the plan. An axis goes under simulate.axes."
                )
        for name in (*plan.log, *plan.wait_for):
            if name not in self._readings:
                raise LimitError(
                    f"The simulator has no reading {name}, only {', '.join(self._readings)}. To "
                    "rehearse with a reading of your own bench, give the plan its value and unit, "
                    f"as in `simulate: {{readings: {{{name}: 1.5 V}}}}`."
                )
