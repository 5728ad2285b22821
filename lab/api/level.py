"""The level and phase at one frequency, as `lab move` and `lab jog` show them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from analysis.formatting import hertz
from analysis.io.scan_points import is_transmission
from analysis.units import decibels, degrees
from drivers import conditions
from drivers.errors import LimitError
from drivers.layout import Layout
from drivers.sweep import Correction, SweepSettings
from lab import examples
from lab.api.doctor_analyser import harmless_sweep
from lab.api.setting_up import OpenBench
from lab.errors import InputError, public_errors
from lab.files.quantities import FREQUENCY, POWER, Dimension
from lab.measurements.base.conditions import check_units
from lab.measurements.base.plan import Plan
from lab.measurements.earlier_runs import read_document
from lab.measurements.kinds import read_plan
from lab.measurements.scan.plan import GridPlan


@dataclass(frozen=True)
class LevelKeys:
    """What the user has said of the level. The frequency and the power override the plan's."""

    plan: Plan | None = None
    frequency: float | None = None
    power: float | None = None

    @classmethod
    def read(
        cls, plan: Path | None, frequency: str | None, power: str | None, sim: bool
    ) -> "LevelKeys":
        """The simulator needs a scene, and takes the example scan's if no plan is given."""
        if sim and not plan:
            plan = examples.FOLDER / "planar-scan.yaml"
        hz = _option("--frequency", frequency, FREQUENCY)
        if hz is not None and hz <= 0:
            raise InputError(f"--frequency is {frequency}, and must be above zero.")
        loaded = read_plan(read_document(plan)) if plan else None
        return cls(loaded, hz, _option("--power", power, POWER))

    def sweep(self, bench: OpenBench) -> SweepSettings:
        """One point, within the bench's limits. The analyser is asked, and nothing is changed."""
        found = bench.rig.bench.analyser_as_found()
        if self.plan:
            frequencies = self.plan.sweep.frequencies
            sweep = replace(self.plan.sweep.settings, parameters=(parameter_of(self.plan),))
            middle = float(frequencies[len(frequencies) // 2])
        else:
            sweep = harmless_sweep(bench.layout, found)
            middle = float(round((sweep.start + sweep.stop) / 2))
        at = self.frequency or middle
        power = sweep.power if self.power is None else self.power
        sweep = replace(sweep, start=at, stop=at, points=1, power=power)
        with public_errors("The level cannot be read with this sweep"):
            bench.layout.check_sweep(sweep)
        if found and not self.plan:  # a plan says itself what it wants of the correction
            try:
                found.refuse_harm(sweep)
            except LimitError:
                bench.say("The analyser's correction may not reach so far, and is off meanwhile.")
                sweep = replace(sweep, correction=Correction.OFF.value)
        return sweep

    def state(self, bench: OpenBench) -> dict[str, float]:
        """The settings of other instruments with which the plan begins."""
        vary = self.plan.vary if self.plan else {}
        settings = {name: one for name, one in vary.items() if name not in bench.layout.axes}
        check_units(settings, {}, bench.layout)
        state = {name: varied.values[0] for name, varied in settings.items()}
        bench.layout.check_settings(state)
        return state


def _option(name: str, text: str | None, dimension: Dimension) -> float | None:
    try:
        return None if text is None else dimension.parse(text)
    except ValueError as error:
        raise InputError(f"{name}: {error}.") from None


def parameter_of(plan: Plan) -> str:
    if isinstance(plan, GridPlan):
        return plan.scanned_parameter
    swept = plan.sweep.parameters
    return next(filter(is_transmission, swept), swept[0])


def described(sweep: SweepSettings, state: Mapping[str, float], layout: Layout) -> str:
    band = " to ".join(dict.fromkeys(map(hertz, (sweep.start, sweep.stop))))
    settings = (f", {n} = {conditions.shown(to, layout.unit_of(n))}" for n, to in state.items())
    return f"{sweep.parameters[0]} at {band}, {sweep.power:g} dBm{''.join(settings)}"


def shown(reading: complex) -> str:
    return f"{decibels(reading):z.2f} dB, {degrees(reading):z.1f}°"
