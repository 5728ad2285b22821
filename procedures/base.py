"""What all procedures share. A subclass only says which poses to visit."""

import cmath
import math
import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any, ClassVar

import numpy as np
from pymeasure.experiment import FloatParameter, IntegerParameter, Parameter, Procedure

from drivers.bench.bench import Bench
from drivers.errors import Stopped
from drivers.layout import Layout, Pose
from drivers.sweep import Correction, SweepSettings
from procedures.acquisition import Acquisition
from procedures.record import Record, Sweep
from procedures.steps import Step, durations, roles_of, scene_of

_HIGHEST_HZ = 1e13  # PyMeasure's default bound would refuse anything above 1 GHz


class BenchProcedure(Procedure):
    """Parameters are SI. PyMeasure's CSV gets one summary row a sweep; the record gets the data."""

    # On an instance PyMeasure replaces each Parameter by its value, hence `Any`.
    start: Any = FloatParameter("Start", "Hz", minimum=0, maximum=_HIGHEST_HZ, default=1e9)
    stop: Any = FloatParameter("Stop", "Hz", minimum=0, maximum=_HIGHEST_HZ, default=2e9)
    points: Any = IntegerParameter("Points", minimum=1, default=101)
    if_bandwidth: Any = FloatParameter("IF bandwidth", "Hz", minimum=0, default=1e3)
    power: Any = FloatParameter("Power", "dBm", default=-10.0)
    averages: Any = IntegerParameter("Averages", minimum=1, default=1)
    s_parameters: Any = Parameter("S-parameters", default="S21")
    error_correction: Any = Parameter("Error correction", default=Correction.KEEP.value)

    DATA_COLUMNS: ClassVar[list[str]] = [  # type: ignore[misc]
        *("sweep", "x (mm)", "y (mm)", "magnitude (dB)", "phase (deg)")
    ]

    def __init__(self, **parameters: Any) -> None:
        super().__init__(**parameters)  # type: ignore[no-untyped-call]
        if unknown := parameters.keys() - self.parameter_objects().keys():
            raise TypeError(f"{type(self).__name__} has no parameter {', '.join(sorted(unknown))}")
        self.held: Pose = {}
        """Axes that stay at one position throughout."""
        self.failure: BaseException | None = None
        """Why it ended early. PyMeasure's Worker would only log that."""
        self.quiet = threading.Lock()
        """Held while a row is flown: other work in this process would disturb its timing."""
        self.listener: Callable[[dict[str, float]], None] = lambda row: None
        """Hears each summary row."""
        self._attached: tuple[Bench, Record, Sequence[int]] | None = None

    def rows(self, layout: Layout) -> Iterable[Step]:
        """The steps to measure, in order, without the visits to the reference."""
        raise NotImplementedError

    def visit(self, layout: Layout, thorough: bool = False) -> list[Step]:
        """The steps of one visit to the reference; the first and the last are `thorough`."""
        return []

    def visit_interval(self) -> float:
        """Seconds after which the reference is visited again, at the end of a row."""
        return math.inf

    @property
    def settings(self) -> SweepSettings:
        return SweepSettings(
            *(self.start, self.stop, self.points, self.if_bandwidth, self.power, self.averages),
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
        """Everything that a run measures."""
        return self._with_visits(self._holding(self.rows(layout)), layout)

    def _holding(self, steps: Iterable[Step]) -> list[Step]:
        return [replace(s, pose={**self.held, **s.pose}) if self.held else s for s in steps]

    def _visit_beside(self, step: Step, layout: Layout, thorough: bool = False) -> list[Step]:
        """A visit in the scene of that step, unless the visit brings its own."""
        return [replace(s, pose={**scene_of(step), **s.pose}) for s in self.visit(layout, thorough)]

    def _with_visits(self, steps: Sequence[Step], layout: Layout) -> list[Step]:
        woven: list[Step] = []
        for _, scene in groupby(steps, key=scene_of):
            first, *_ = same = list(scene)
            woven += self._visit_beside(first, layout, thorough=True)
            timed, since = (
                zip(same, durations(same, layout, self.settings.seconds), strict=True),
                0.0,
            )
            for _, row in groupby(timed, key=lambda pair: pair[0].row):
                if since > self.visit_interval():
                    woven += self._visit_beside(first, layout)
                    since = 0
                for step, seconds in row:
                    woven.append(step)
                    since += seconds
            woven += self._visit_beside(first, layout, thorough=True)
        return woven

    def attach(self, bench: Bench, record: Record, again: Sequence[int] = ()) -> None:
        """Say where to measure and store. `again` numbers steps to measure once more."""
        self._attached = (bench, record, again)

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

    def _acquire(self, bench: Bench, record: Record, again: Sequence[int]) -> None:
        steps, layout = record.steps(), bench.layout
        tie = partial(self._visit_beside, layout=layout)
        work: list[tuple[int | None, Step]] = []
        if again:
            rows = {steps[index].row for index in again if steps[index].speed}
            flown = (i for i, step in enumerate(steps) if step.speed and step.row in rows)
            numbers = iter(again := sorted({*again, *flown}))
            woven = self._with_visits([steps[index] for index in again], layout)
            work += [(None if step.reference else next(numbers), step) for step in woven]
        elif record.done:
            work += [(None, step) for step in tie(steps[record.done - 1])]
        work += enumerate(steps[record.done :], record.done)
        measured = 0

        def on_sweep(sweep: Sweep) -> None:
            nonlocal measured
            measured += 1
            middle = complex(np.frombuffer(sweep.data, "<c16")[self.points // 2])
            self.emit("results", row := _summary(sweep.index, sweep.step, middle))
            self.listener(row)
            if measured % (len(work) // 1000 + 1) == 0 or measured == len(work):
                self.emit("progress", 100 * measured / len(work))

        roles = roles_of(steps)
        with Acquisition(bench, record, self.settings, roles, self.should_stop, self.quiet) as loop:
            loop.run(work, tie, on_sweep)


def _summary(index: int | None, step: Step, middle: complex) -> dict[str, float]:
    return {
        "sweep": math.nan if index is None else index,
        "x (mm)": 1000 * step.pose.get("x", math.nan),
        "y (mm)": 1000 * step.pose.get("y", math.nan),
        "magnitude (dB)": 20 * math.log10(abs(middle) or 1e-30),
        "phase (deg)": math.degrees(cmath.phase(middle)),
    }
