"""What all procedures share. A subclass only says which poses to visit."""

import math
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
from pymeasure.experiment import (
    BooleanParameter,
    FloatParameter,
    IntegerParameter,
    Parameter,
    Procedure,
)

from drivers.axes import Pose, moving
from drivers.bench.bench import Bench
from drivers.conditions import Reading, Setting
from drivers.errors import LimitError, Stopped
from drivers.layout import Layout
from drivers.sweep import Correction, SweepSettings
from procedures.acquisition import Acquisition
from procedures.conditions import Conditions, Wait
from procedures.record import Record
from procedures.rows import TakenSweep
from procedures.states import Planned, States, repeated
from procedures.steps import NumberedStep, Step, roles_of, settings_of, within_limit
from procedures.summary import column, summary_row
from procedures.swaps import Agenda
from procedures.timing import durations, in_one_go
from procedures.visits import Spacing, Visits, with_scenes

_PROGRESS_REPORTS = 1000  # in a whole run
_HIGHEST_HZ = 1e13  # PyMeasure's default bound would refuse anything above 1 GHz


def _refuse_other_unit(name: str, parameter: Any, value: object) -> None:
    """PyMeasure's own error names neither the parameter nor the way out."""
    if not (isinstance(parameter, FloatParameter) and parameter.units and isinstance(value, str)):
        return
    if value.strip().partition(" ")[2].strip() not in ("", parameter.units):
        raise ValueError(
            f"{name} is {value!r}, and must be a number in {parameter.units}. Only plans read "
            "other units from text."
        )


class BenchProcedure(Procedure):
    """Parameters are SI. PyMeasure's CSV gets one summary row a sweep; the record gets the data.

    A user's subclass shares this namespace, so a new member needs a name that no Parameter has.
    """

    # On an instance PyMeasure replaces each Parameter by its value, hence `Any`.
    start: Any = FloatParameter("Start", "Hz", minimum=0, maximum=_HIGHEST_HZ, default=1e9)
    stop: Any = FloatParameter("Stop", "Hz", minimum=0, maximum=_HIGHEST_HZ, default=2e9)
    points: Any = IntegerParameter("Points", minimum=1, default=101)
    if_bandwidth: Any = FloatParameter("IF bandwidth", "Hz", minimum=0, default=1e3)
    power: Any = FloatParameter("Power", "dBm", default=-10.0)
    averages: Any = IntegerParameter("Averages", minimum=1, default=1)
    s_parameters: Any = Parameter("S-parameters", default="S21")
    error_correction: Any = Parameter("Error correction", default=Correction.KEEP.value)
    redo: Any = BooleanParameter("Measure flagged sweeps again", default=True)
    stop_early: Any = BooleanParameter("Stop if the reference is near the noise", default=True)
    return_by_hand: Any = BooleanParameter("Ask for the first scene at the end", default=False)

    varies_by_row: ClassVar[bool] = False
    """Whether each row is measured in all states, and not the whole procedure in each in turn."""

    # A run adds a column for each other axis, and each setting and reading, that it uses.
    DATA_COLUMNS = ["sweep", "x (mm)", "y (mm)", "magnitude (dB)", "phase (deg)"]  # noqa: RUF012

    def __init__(self, **parameters: Any) -> None:
        for name, value in parameters.items():
            _refuse_other_unit(name, getattr(type(self), name, None), value)
        super().__init__(**parameters)  # type: ignore[no-untyped-call]
        # A subclass may have a Parameter or an attribute called `log`, and keeps it.
        others = {k: v for k, v in parameters.items() if k not in self.parameter_objects()}
        self.own_settings: Mapping[str, Setting] = others.pop(
            "own_settings", getattr(self, "own_settings", {})
        )
        self.own_readings: Mapping[str, Reading] = others.pop(
            "own_readings", getattr(self, "own_readings", {})
        )
        self.varied_values: Mapping[str, Iterable[float]] = others.pop("vary", {})
        self.logged_readings: Sequence[str] = others.pop("log", ())
        self.awaited_readings: Mapping[str, Wait] = others.pop("wait_for", {})
        if others:
            raise TypeError(f"{type(self).__name__} has no parameter {', '.join(sorted(others))}")
        self.returns_to_first_state = True
        self.held: Pose = {}
        """Axes that stay at one position throughout."""
        self.failure: BaseException | None = None
        """Why the run ended early. PyMeasure's Worker would only log that."""
        self.quiet = threading.Lock()
        """Held while a row is flown: other work in this process would disturb its timing."""
        self.listener: Callable[[dict[str, float]], None] = lambda row: None
        """Is called with each summary row."""
        self.watch: Callable[[TakenSweep, bool], None] = lambda sweep, ends_visit: None
        """Is called with each sweep, and ends the run by raising."""
        self.on_going_back: Callable[[], None] = lambda: None
        """Is called when an operator has taken the last plate's sweeps back."""
        self._attached: tuple[Bench, Record, list[Step], Sequence[int]] | None = None

    def rows(self, layout: Layout) -> Iterable[Step]:
        """The steps to measure, in order, without the visits to the reference."""
        raise NotImplementedError

    def visit(self, layout: Layout, thorough: bool = False) -> list[Step]:
        """The steps of one visit to the reference; the first and the last are `thorough`."""
        return []

    def visit_interval(self) -> float:
        """Seconds after which the reference is visited again, at the end of a row."""
        return math.inf

    def fewest_intervals(self) -> int:
        """Into how many parts visits divide even a short scene. Three tell a jump from drift."""
        return 1

    def visit_spacing(self, steps: Sequence[Step], layout: Layout) -> Spacing:
        """Of the visits among these steps."""
        return Spacing(self.visit_interval(), self.fewest_intervals())

    def paced_steps(self, steps: Sequence[Step]) -> Mapping[int, float]:
        """For some steps by their number, the least seconds from their sweep to the next one's."""
        return {}

    def lag_rows(self, like: Step) -> Iterable[Step]:
        """Rows that show how late the sweeps are of a flight like that step's."""
        return []

    @property
    def settings(self) -> SweepSettings:
        return SweepSettings(
            self.start,
            self.stop,
            self.points,
            self.if_bandwidth,
            self.power,
            self.averages,
            parameters=tuple(self.s_parameters.split()),
            correction=self.error_correction,
        )

    @settings.setter
    def settings(self, settings: SweepSettings) -> None:
        self.start, self.stop, self.points = settings.start, settings.stop, settings.points
        self.if_bandwidth, self.power = settings.if_bandwidth, settings.power
        self.averages, self.s_parameters = settings.averages, " ".join(settings.parameters)
        self.error_correction = settings.correction

    def steps(self, layout: Layout) -> list[Step]:
        """Everything that a run measures in one state."""
        rows = list(with_scenes(self._with_held_axes(self.rows(layout)), self.visit(layout)))
        points = {thorough: list(self.visit(layout, thorough)) for thorough in (False, True)}
        visits = Visits(lambda scene, thorough: points[thorough], rows)
        return self._with_visits(rows, visits, layout)

    def steps_in_all_states(self, layout: Layout) -> Planned:
        """The steps of all states. A closing visit in the first state ties them together."""
        vary = {name: _numbers(name, values) for name, values in self.varied_values.items()}
        steps, states = repeated(within_limit(self.steps(layout)), vary, layout, self.varies_by_row)
        if states.scenes and self.returns_to_first_state:
            closing = Visits.as_stored(steps).beside(steps[0])
            moved = moving(steps[-1].pose, closing[0].pose) if closing else []
            if self.return_by_hand or not any(layout.axis(role).by_hand for role in moved):
                steps += closing
        return Planned(steps, states)

    def conditions_of_run(self, steps: Iterable[Step]) -> Conditions:
        """Its own readings are logged unasked, and so is a reading that it waits for."""
        named = (
            [self.logged_readings]
            if isinstance(self.logged_readings, str)
            else self.logged_readings
        )
        logged = list(dict.fromkeys([*named, *self.own_readings, *self.awaited_readings]))
        settings = settings_of(steps)
        own = [name for name in settings if name in self.own_settings] + list(self.own_readings)
        return Conditions(settings, logged, self.awaited_readings, own)

    def _with_held_axes(self, steps: Iterable[Step]) -> list[Step]:
        if not self.held:
            return within_limit(steps)
        return within_limit(replace(step, pose={**self.held, **step.pose}) for step in steps)

    def _with_visits(self, steps: Sequence[Step], visits: Visits, layout: Layout) -> list[Step]:
        seconds_of = partial(durations, layout=layout, sweep_seconds=self.settings.seconds)
        spacing = self.visit_spacing(steps, layout)
        # Unless they want it, nobody is asked to come back for a swap that is only a check.
        returns = self.return_by_hand or not any(layout.axis(r).by_hand for r in roles_of(steps))
        return within_limit(visits.woven_into(steps, seconds_of, spacing, returns))

    def attach(
        self, bench: Bench, record: Record, again: Sequence[int] = (), at_rest: bool = False
    ) -> None:
        """Say where to measure and store. `again` numbers steps to measure once more.

        With `at_rest`, no row is flown.
        """
        bench.add(self.own_settings, self.own_readings)
        planned = record.steps()
        if at_rest:
            planned = [replace(step, speed=0.0) for step in planned]
        self._attached = (bench, record, planned, again)
        columns = [
            column(name, bench.layout) for name in (*roles_of(planned), *record.get("units", {}))
        ]
        self.DATA_COLUMNS = list(dict.fromkeys([*type(self).DATA_COLUMNS, *columns]))

    def execute(self) -> None:
        try:
            if self._attached is None:
                raise RuntimeError("Attach a bench and a record before running a procedure.")
            self._acquire(*self._attached)
        except Stopped as stopped:
            self.failure = stopped
        except Exception as error:
            self.failure = error
            raise

    def _acquire(
        self, bench: Bench, record: Record, planned: list[Step], again: Sequence[int]
    ) -> None:
        layout, visits = bench.layout, Visits.as_stored(planned)
        work: list[NumberedStep] = []
        if again:
            again = _with_whole_flights(again, planned)
            numbers = iter(again)
            for step in self._with_visits([planned[index] for index in again], visits, layout):
                work.append((None if step.is_visit else next(numbers), step))
        elif record.done:  # a visit joins this part to the one before
            work += [(None, step) for step in visits.beside(planned[record.done - 1])]
        work += enumerate(planned[record.done :], record.done)
        if record.done:
            self._add_lag_rows(work, visits, States.stored(record.get("states")))
        agenda = Agenda(
            work, planned, is_redo=bool(again), pace={} if again else self.paced_steps(planned)
        )

        def on_sweep(sweep: TakenSweep) -> None:
            measured = agenda.position
            summary = summary_row(sweep, self.points, self.DATA_COLUMNS, layout)
            self.emit("results", summary)
            self.listener(summary)
            self.watch(sweep, _ends_visit(work, measured - 1))
            if measured % (len(work) // _PROGRESS_REPORTS + 1) == 0 or measured == len(work):
                self.emit("progress", 100 * measured / len(work))

        roles = roles_of(planned)
        with Acquisition(bench, record, self.settings, roles, self.should_stop, self.quiet) as loop:
            loop.run(agenda, visits.beside, on_sweep, self.on_going_back)

    def _add_lag_rows(self, work: list[NumberedStep], visits: Visits, states: States) -> None:
        """A later part may run on another computer, link or release, and so have another lag."""
        first_flown: dict[object, int] = {}
        for position, (_, step) in enumerate(work):
            if step.along:
                first_flown.setdefault(states.of(step), position)
        positions = list(first_flown.values())
        for position in reversed(positions):
            step = work[position][1]
            if step.shows_lag and position != positions[0]:  # a state that is yet to begin
                continue
            # A row number of their own keeps them from joining a lag row of the plan.
            extras = [replace(extra, row=extra.row - 1) for extra in self.lag_rows(step)]
            if extras:
                work[position:position] = [(None, s) for s in extras + visits.beside(step)]


def _ends_visit(work: Sequence[NumberedStep], position: int) -> bool:
    """Whether that step is a visit's last."""
    step = work[position][1]
    if not step.is_visit or position + 1 == len(work):
        return step.is_visit
    following = work[position + 1][1]
    return not following.is_visit or following.scene != step.scene


def _numbers(name: str, values: Any) -> list[float]:
    try:
        numbers = np.atleast_1d(np.array(values, float))
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.ndim > 1 or not numbers.size:
        raise LimitError(
            f"vary gives {name} the values {values!r:.80}. A procedure takes numbers without a "
            f"unit, as in vary={{{name!r}: [0, 0.5, 1]}}"
        )
    return list(numbers.tolist())


def _with_whole_flights(numbers: Sequence[int], planned: Sequence[Step]) -> list[int]:
    """These steps' numbers, and those of all steps that are flown together with one of them."""
    wanted, whole = set(numbers), []
    for group in in_one_go(range(len(planned)), lambda number: planned[number]):
        if wanted.intersection(group):
            whole += group
    return whole
