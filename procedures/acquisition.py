"""The one loop that every run goes through. Recovery and the safe ending live here.

State       What it does                                  Next
----------  --------------------------------------------  -----------------------------------------
preparing   Connects, holds the bench to the record,      measuring
            finds the position (`_prepare`)
measuring   Moves, sets, settles, sweeps, reads and       measuring; paused, if that is asked for;
            confirms the pose of one step or one flown    finished, after the last step
            row. It is stored while the next move runs.
waiting     Lets a `Fault` pass, longer each time         preparing; failed, after the last try
            (`_with_retries`)
paused      Stands safe (`wait_while_paused`)             preparing, then a visit to the reference
finished,   Stops motion, turns RF off, restores the
stopped,    safe values, and records the state and its
failed      reason (`end`)

From preparing or measuring, a `Fault` leads to waiting. From any state, a request to stop leads
to stopped, and any other error to failed. The record calls the first three states "running".
"""

import logging
import math
import time
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from itertools import chain, islice, pairwise
from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from drivers.axes import Pose, moving
from drivers.bench.bench import Bench
from drivers.errors import BenchError, Fault, Stopped, UnsafeError
from drivers.events import EventKind
from drivers.motion.manual import WentBack
from drivers.protocols import Checkpoint, wait
from drivers.sweep import Readback, SweepSettings
from procedures.conditions import Conditioner, Conditions
from procedures.ending import hazard_of, record_ending
from procedures.flying import Flying
from procedures.lookout import REQUEST_POLL_S, Lookout, PauseAsked
from procedures.record import Hazard, Record, WriteError
from procedures.rows import TakenSweep
from procedures.steps import NumberedStep, Step
from procedures.swaps import Agenda, Swaps
from procedures.timing import Flight, in_one_go
from procedures.unchanged import verify_unchanged
from procedures.writer import Writer

log = logging.getLogger(__name__)
T = TypeVar("T")

# Seconds to wait before each new try: long enough in all for an analyser to restart.
_BACK_OFF_S = (0, 1, 2, 4, 8, 15, 30, 60, 60, 120)
_RETRIES_TO_START = 3  # whoever mistyped an address is still at the bench


class Acquisition:
    """A context manager. However it is left, the bench is made safe and the record says why."""

    def __init__(
        self,
        bench: Bench,
        record: Record,
        settings: SweepSettings,
        roles: Collection[str] = (),
        should_stop: Callable[[], bool] = lambda: False,
        quiet: AbstractContextManager[object] | None = None,
    ) -> None:
        """`roles` are the axes to locate. `quiet` is held while a row is flown."""
        self._bench = bench
        self._record = record
        self._settings = settings
        self._roles = dict.fromkeys(roles)
        self._writer = Writer(record)
        self._lookout = Lookout(bench, record.folder, should_stop)
        self._checkpoint = self._lookout.checkpoint
        conditions = Conditions.stored(record.get("conditions"))
        bench.instruments.expect(record.get("instruments", {}))
        self._conditioner = Conditioner(bench, conditions, self._lookout.stand, self._log)
        self._swaps = Swaps(
            bench.layout, record, settings, self._writer.await_commit, self._lookout.heed_pause
        )
        self._flying = Flying(
            bench,
            self._checkpoint,
            quiet or nullcontext(),
            self._conditioner.readings,
            self._log_lost_pulses,
        )

        self._readback: Readback | None = None
        self._is_prepared = False
        self._has_connected = bench.has_answered  # as for an earlier plan of the night
        self._pause_is_asked = False
        self._is_paused = False
        self._has_ended = False
        # After a pause or a homing, what follows needs a visit of its own to vouch for it.
        self._owes_a_visit = False
        self._next_turn = -math.inf  # when a step that keeps a pace may be swept
        self._previous_pose: Pose = {}
        # From setting off for the next step, which is the one to raise it.
        self._deferred_error: BenchError | None = None
        # Sentences on what could not be confirmed safe.
        self._unconfirmed: list[str] = []

    def __enter__(self) -> Self:
        self._record.set_state("running")
        self._record.begin_part()
        if self._bench.operator:
            self._bench.operator.guide = self._swaps
        return self

    def __exit__(self, kind: object, raised: BaseException | None, traceback: object) -> None:
        if not self._has_ended and (error := self.end(raised)) and error is not raised:
            raise error

    def end(self, error: BaseException | None) -> BaseException | None:
        """Make the bench safe, and record why. Returns what ended the run, if anything did."""
        self._has_ended = True
        if self._bench.operator:
            self._bench.operator.guide = None
        remarks = [*self._unconfirmed, *self._make_safe()]
        # A stop counts even if it came to light only now, or a script has caught it.
        if (stop := self._bench.stages.stop_cause) and error is not stop:
            if isinstance(error, Exception) and not isinstance(error, Stopped):
                remarks.append(f"Before that: {error}")
            error = stop
        try:
            self._writer.await_commit()
        except WriteError as failure:
            error = error if isinstance(error, BenchError) else failure
        self._writer.close()
        record_ending(self._bench, self._record, error, remarks)
        return error

    def run(
        self,
        agenda: Agenda,
        reference_visit: Callable[[Step], Iterable[Step]],
        on_sweep: Callable[[TakenSweep], None],
        on_going_back: Callable[[], None],
    ) -> None:
        """Measure the steps. After a pause or a homing, it visits the next step's reference."""
        self._swaps.agenda = agenda
        while True:
            try:
                with self._swaps.last_chance(self._bench.operator, self._checkpoint):
                    self._measure_the_rest(agenda, reference_visit, on_sweep)
                break
            except WentBack:
                name, owes_a_visit = self._swaps.go_back()
                self._owes_a_visit |= owes_a_visit
                self._is_prepared, self._previous_pose = False, {}
                self._bench.stages.forget_by_hand()
                self._log(EventKind.WENT_BACK, f"The operator took back the sweeps of {name}.")
                on_going_back()
        self.wait_while_paused()  # or the night's next plan would move the bench

    def _measure_the_rest(
        self,
        agenda: Agenda,
        reference_visit: Callable[[Step], Iterable[Step]],
        on_sweep: Callable[[TakenSweep], None],
    ) -> None:
        steps = islice(agenda.work, agenda.position, None)
        rows = chain(in_one_go(steps, lambda numbered: numbered[1]), [[]])
        self.wait_while_paused()
        for row, next_row in pairwise(rows):
            index, step = row[0]
            if self._pause_is_asked:
                self.wait_while_paused()
            if self._owes_a_visit and not step.is_visit:
                self._owes_a_visit = False
                for reference in reference_visit(step):
                    self.measure(None, reference)
            if step.along:
                sweeps = self._measure_in_flight(row)
            else:
                next_step = next_row[0][1] if next_row else None
                period = 0.0 if index is None else agenda.pace.get(index, 0.0)
                sweeps = [self._measure_at_rest(index, step, next_step, period)]
            self._writer.store(sweeps)
            for sweep in sweeps:
                agenda.position += 1
                on_sweep(sweep)
        self._writer.await_commit()

    def move(self, pose: Pose) -> None:
        self._with_retries(pose, lambda: self._move(pose))

    def wait_for(self, answer: Callable[[Checkpoint], T]) -> T:
        """Let a person answer. A stop ends the wait, and after a pause they are asked anew."""
        return self._with_retries({}, lambda: answer(self._checkpoint))

    def apply(self, settings: Mapping[str, float]) -> None:
        """Set these and let them settle. A later step keeps them only if it names them."""
        self._take_up(settings)
        self._with_retries({}, lambda: self._conditioner.establish(settings))

    def read(self, names: Collection[str], settings: Mapping[str, float]) -> dict[str, float]:
        """Under these settings, which a pause or a swap by hand may have made safe."""
        self._take_up(settings, names)

        def attempt() -> dict[str, float]:
            self._conditioner.establish(settings)
            return self._bench.instruments.read(names)

        return self._with_retries({}, attempt)

    def _take_up(self, settings: Iterable[str], readings: Iterable[str] = ()) -> None:
        if self._conditioner.take_up(settings, readings):
            self._is_prepared = False

    def _move(self, pose: Pose) -> None:
        self._conditioner.before_move(pose)
        self._bench.stages.move(pose, self._checkpoint)

    def measure(self, index: int | None, step: Step) -> NDArray[np.complex128]:
        """One sweep at the step's pose, durably stored, and shaped (parameter, frequency)."""
        self._take_up(step.settings)
        sweep = self._measure_at_rest(index, step, None)
        self._writer.store([sweep])
        self._writer.await_commit()
        return np.frombuffer(sweep.data, "<c16").reshape(len(self._settings.parameters), -1).copy()

    def _measure_at_rest(
        self, index: int | None, step: Step, next_step: Step | None, period: float = 0.0
    ) -> TakenSweep:
        """The sweep is read out while the move to the next step is under way."""
        bench, stages = self._bench, self._bench.stages
        has_moved_on = False

        def attempt() -> TakenSweep:
            nonlocal has_moved_on
            if has_moved_on and self._previous_pose:  # come from the same side as the first time
                self._move(step.pose)
                self._move({**self._previous_pose, **self._swaps.by_hand(step.pose)})
            self._move(step.pose)
            self._conditioner.establish(step.settings)
            if period:
                self._lookout.stand(self._next_turn - bench.clock.now())
            bench.rehearse(self._checkpoint)
            began = bench.clock.now()
            bench.trigger(self._checkpoint)
            middle = (began + bench.clock.now()) / 2
            readings = self._conditioner.readings()
            self._writer.await_commit()  # after a failed write nothing more moves
            self._pause_is_asked = self._lookout.is_pause_asked()
            reported = stages.confirm(step.pose)
            # A long sweep may have passed no checkpoint. It is kept, and then the run stops.
            goes_elsewhere = (
                self._pause_is_asked or self._owes_a_visit or self._lookout.is_stop_asked()
            )
            is_swap = next_step and moving(step.pose, self._swaps.by_hand(next_step.pose))
            if next_step and not (next_step.along or is_swap or goes_elsewhere or has_moved_on):
                has_moved_on = True
                try:
                    stages.begin(next_step.pose)
                except BenchError as error:  # the next step's trouble must not cost this sweep
                    self._deferred_error = error
            data = bench.fetch().astype("<c16").tobytes()
            return TakenSweep(index, step, middle, reported, data, readings=readings)

        sweep = self._with_retries(step.pose, attempt)
        self._previous_pose = step.pose
        if period:
            self._next_turn = sweep.time - self._settings.seconds / 2 + period
        return sweep

    def _measure_in_flight(self, row: Sequence[NumberedStep]) -> list[TakenSweep]:
        """Points whose place the flight leaves uncertain are then measured at rest."""
        flight = Flight.of([step for _, step in row], self._bench.layout, self._settings.seconds)

        def attempt() -> list[TakenSweep | None]:
            assert self._readback
            if self._conditioner.is_in_use:
                self._move(flight.start)
                self._conditioner.establish(row[0][1].settings)
            return self._flying.fly(row, flight, self._readback)

        flown = self._with_retries(flight.start, attempt)
        self._previous_pose = {}
        # Backwards, since the carriage stands at the row's end.
        sweeps = [
            sweep or self._measure_at_rest(index, replace(step, speed=0.0), None)
            for sweep, (index, step) in zip(reversed(flown), reversed(row), strict=True)
        ]
        self._pause_is_asked = self._lookout.is_pause_asked()
        return sweeps[::-1]

    def _with_retries(self, pose: Pose, action: Callable[[], T]) -> T:
        """Do something with these axes. After a fault, prepare the bench anew and do it again."""
        if not pose.keys() <= self._roles.keys():
            self._roles |= dict.fromkeys(pose)
            self._is_prepared = False
        failures = 0
        while True:
            self._checkpoint()
            try:
                error, self._deferred_error = self._deferred_error, None
                if error:
                    raise error
                if not self._is_prepared:
                    self._prepare()
                return action()
            except PauseAsked:
                self.wait_while_paused()
            except UnsafeError:  # RF goes off now, whatever the caller does with the error
                self._is_prepared = False
                self._unconfirmed += self._make_safe()
                raise
            except Fault as fault:
                self._is_prepared = False
                failures += 1
                if failures > (len(_BACK_OFF_S) if self._has_connected else _RETRIES_TO_START):
                    raise BenchError(f"{fault} Gave up after {failures} tries.") from fault
                self._log(EventKind.RETRY, f"{fault} Trying again.", logging.WARNING)
                self._back_off(_BACK_OFF_S[failures - 1])

    def _back_off(self, seconds: float) -> None:
        """Someone who comes to mend the fault may pause the run first."""
        with suppress(PauseAsked):
            wait(self._bench.clock, seconds, self._lookout.checkpoint_or_pause)
        self.wait_while_paused()

    def reach_if_unconfirmed(self) -> None:
        """With nothing left to measure, connect all the same, so that the ending can confirm."""
        if self._record.hazard() is Hazard.UNCONFIRMED:
            with suppress(Fault):  # the ending then says that it is still unconfirmed
                self._connect()
                self._record.set_state("running", hazard=Hazard.NONE)

    def _connect(self) -> None:
        self._writer.await_commit()
        identities, self._readback = self._bench.connect(self._settings, self._roles)
        verify_unchanged(self._record, identities, self._readback)
        self._has_connected = True

    def _prepare(self) -> None:
        self._connect()
        if undone := self._bench.instruments.undo_earlier_run():
            self._log(EventKind.MADE_SAFE, undone, logging.WARNING)
        self._bench.stages.locate(self._roles, self._checkpoint, self._log)
        self._bench.stages.check_reach(lambda: (step.pose for step in self._record.steps()))
        self._record.set_state("running", hazard=Hazard.NONE)
        self._is_prepared = True

    def _make_safe(self) -> list[str]:
        return self._bench.make_safe(whoever_left_it=True)

    def follow_requests(self) -> bool:
        """Between steps: stop, pause or go on, as asked. Returns whether the run is paused."""
        self._lookout.check_at_once()
        is_asked = self._lookout.is_pause_asked()
        if is_asked and not self._is_paused:
            reason = " ".join(self._make_safe())
            self._is_prepared, self._owes_a_visit, self._previous_pose = False, True, {}
            self._conditioner.owes_a_wait = True
            self._writer.await_commit()
            self._record.set_state("paused", reason, hazard_of(self._bench, self._record))
            self._log(EventKind.PAUSED, "Paused.")
        elif self._is_paused and not is_asked:
            self._record.set_state("running")
            self._log(EventKind.CONTINUED, "Continued.")
        self._is_paused = is_asked
        return is_asked

    def wait_while_paused(self) -> None:
        if self._is_paused or self._lookout.is_pause_asked():
            while self.follow_requests():
                time.sleep(REQUEST_POLL_S)

    def _log_lost_pulses(self) -> None:
        text = "Sweeps are timed from here on. Check the trigger cable."
        self._log(EventKind.PULSES_LOST, text, logging.WARNING)

    def _log(self, kind: EventKind, text: str, level: int = logging.INFO) -> None:
        log.log(level, "%s", text)
        if kind is EventKind.HOMING and self._writer.has_stored:
            self._owes_a_visit = True
        self._writer.await_commit()
        self._record.log(self._bench.clock.now(), kind, text)
