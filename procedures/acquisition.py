"""The one loop: move, verify, settle, sweep, commit. Recovery and the safe ending live here."""

import logging
import time
from collections.abc import Callable, Collection, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from itertools import chain, pairwise
from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from drivers.bench.bench import Bench
from drivers.errors import BenchError, Fault, Stopped, UnsafeError
from drivers.layout import Pose
from drivers.protocols import wait
from drivers.sweep import Readback, SweepSettings
from procedures import requests
from procedures.flight import Pilot, Unsteady
from procedures.record import Record, Sweep, WriteError
from procedures.steps import Flight, Step, together
from procedures.unchanged import verify_unchanged

log = logging.getLogger(__name__)
T = TypeVar("T")

# Seconds to wait before each new try: long enough in all for an analyser to restart.
_BACK_OFF_S = (0, 1, 2, 4, 8, 15, 30, 60, 60, 120)
_TRIES_TO_START = 4  # whoever mistyped an address is still at the bench
_SLOWER, _BOLDER = 1.5, 0.97  # after a row in motion that failed again, and after a good one
_REQUEST_POLL_S = 0.05
_COMMIT_TIMEOUT_S = 300


class Acquisition:
    """A context manager. However it is left, the bench is made safe and the record says why."""

    def __init__(
        self,
        bench: Bench,
        record: Record,
        settings: SweepSettings,
        roles: Collection[str] = (),
        should_stop: Callable[[], bool] = bool,
        quiet: AbstractContextManager[object] | None = None,
    ) -> None:
        """`quiet` is held while the timing matters."""
        self._quiet = quiet or nullcontext()
        self._readback: Readback | None = None
        self._last_pose: Pose = {}
        self._caution, self._trusts_pulses, self._pausing = 1.0, True, False
        self._put_off: BenchError | None = None
        self._doubts: list[str] = []
        self._bench = bench
        self._record = record
        self._settings = settings
        self._roles = dict.fromkeys(roles)
        self._should_stop = should_stop
        self._ready = False
        self._connected_once = False
        self._next_poll = 0.0
        self._writer = ThreadPoolExecutor(1, "record")
        self._commit: Future[None] | None = None

    def __enter__(self) -> Self:
        requests.withdraw(self._record.folder, "pause")
        requests.withdraw(self._record.folder, "stop")
        self._record.set_state("running", unsafe=self._record.status().unsafe)
        self._record.begin_part()
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        doubts, given = [*self._doubts, *self._bench.make_safe()], error
        # A stop counts even if it came to light only now, or a script has caught it.
        if (stop := self._bench.stages.stop_cause) and error is not stop:
            if isinstance(error, Exception) and not isinstance(error, Stopped):
                doubts.append(f"Before that: {error}")
            error = stop
        try:
            self._await_commit()
        except WriteError as failure:
            error = error if isinstance(error, BenchError) else failure
        self._writer.shutdown(wait=False)
        if error is None:
            state, reason = "finished", ""
        elif isinstance(error, Stopped | KeyboardInterrupt):
            state, reason = "stopped", "Stopped on request."
        else:
            state, reason = "failed", str(error) or type(error).__name__
        reason = " ".join([reason, *doubts]).strip()
        try:
            unsafe = isinstance(error, UnsafeError) or self._record.status().unsafe
            self._record.set_state(state, reason, unsafe)
        except WriteError:
            if error is None:
                raise
        with suppress(WriteError):
            self._note(f"The run is {state}. {reason}".strip())
        if error is not None and error is not given:
            raise error

    def run(
        self,
        steps: Iterable[tuple[int | None, Step]],
        tie: Callable[[Step], Iterable[Step]],
        on_sweep: Callable[[Sweep], None],
    ) -> None:
        """Measure numbered steps. After a pause, `tie` gives the steps that join the two parts."""
        rows = chain(together(steps, lambda pair: pair[1]), [[]])
        for row, following in pairwise(rows):
            (index, step), ahead = row[0], following[0][1] if following else None
            if self._was_paused():
                for reference in tie(step):
                    self.measure(None, reference)
            sweeps = self._fly(row) if step.speed else [self._stand(index, step, ahead)]
            self._store(sweeps)
            for sweep in sweeps:
                on_sweep(sweep)
        self._await_commit()

    def move(self, pose: Pose) -> None:
        self._persist(pose, lambda: self._bench.stages.move(pose, self._checkpoint))

    def measure(self, index: int | None, step: Step) -> NDArray[np.complex128]:
        """One sweep at the step's pose, durably stored."""
        self._store([sweep := self._stand(index, step, None)])
        self._await_commit()
        return np.frombuffer(sweep.data, "<c16").reshape(len(self._settings.parameters), -1).copy()

    def _stand(self, index: int | None, step: Step, ahead: Step | None) -> Sweep:
        """The sweep is read out while the move to the step ahead is under way."""
        bench, stages, set_off = self._bench, self._bench.stages, False

        def attempt() -> Sweep:
            nonlocal set_off
            if set_off and self._last_pose:  # come from the same side as the first time
                stages.move(step.pose, self._checkpoint)
                stages.move(self._last_pose, self._checkpoint)
            stages.move(step.pose, self._checkpoint)
            bench.rehearse(self._checkpoint)
            began = bench.clock.now()
            bench.trigger(self._checkpoint)
            middle = (began + bench.clock.now()) / 2
            self._await_commit()  # after a failed write nothing more moves
            self._pausing = requests.is_made(self._record.folder, "pause")
            reported = stages.confirm(step.pose)
            if ahead and not (ahead.speed or self._pausing or set_off):
                set_off = True
                try:
                    stages.begin(ahead.pose)
                except BenchError as error:  # the next step's trouble must not cost this sweep
                    self._put_off = error
            return Sweep(index, step, middle, reported, bench.fetch().astype("<c16").tobytes())

        sweep, self._last_pose = self._persist(step.pose, attempt), step.pose
        return sweep

    def _fly(self, row: Sequence[tuple[int | None, Step]]) -> list[Sweep]:
        """Points that the flight leaves in doubt are then measured at rest."""
        flight = Flight.of([step for _, step in row], self._bench.layout, self._settings.seconds)
        failures = 0

        def attempt() -> list[Sweep | None]:
            nonlocal failures
            assert self._readback
            pilot = Pilot(self._bench, self._readback, self._checkpoint)
            pulsed = self._bench.takes_pulses and self._trusts_pulses
            try:
                with self._quiet:
                    return pilot.fly(row, flight, self._caution, pulsed)
            except Fault as fault:
                failures += 1
                self._caution *= _SLOWER if isinstance(fault, Unsteady) and failures > 1 else 1
                if pulsed and failures > 1:
                    self._trusts_pulses = False
                    self._note(
                        "Sweeps are timed from here on. Check the trigger cable.", logging.WARNING
                    )
                raise

        flown, self._last_pose = self._persist(flight.start, attempt), {}
        self._caution = max(self._caution * _BOLDER, 1)
        backwards = [
            sweep or self._stand(index, replace(step, speed=0.0), None)
            for sweep, (index, step) in zip(flown[::-1], row[::-1], strict=True)
        ]
        self._pausing = requests.is_made(self._record.folder, "pause")
        return backwards[::-1]

    def _store(self, sweeps: list[Sweep]) -> None:
        """They are committed while the next move runs, and before the next are stored."""
        self._await_commit()
        self._commit = self._writer.submit(self._record.append, sweeps)

    def _await_commit(self) -> None:
        commit, self._commit = self._commit, None
        if commit:
            try:
                commit.result(_COMMIT_TIMEOUT_S)
            except TimeoutError:
                raise WriteError("The disk did not take a sweep in time.") from None

    def _persist(self, pose: Pose, action: Callable[[], T]) -> T:
        """Do something, and after a fault reconnect, identify, reconfigure and do it again."""
        if not pose.keys() <= self._roles.keys():
            self._roles |= dict.fromkeys(pose)
            self._ready = False
        tries = 0
        while True:
            self._checkpoint()
            try:
                error, self._put_off = self._put_off, None
                if error:
                    raise error
                if not self._ready:
                    self._prepare()
                return action()
            except UnsafeError:  # RF goes off now, whatever the caller does with the error
                self._ready = False
                self._doubts += self._bench.make_safe()
                raise
            except Fault as fault:
                self._ready = False
                tries += 1
                if tries > (len(_BACK_OFF_S) if self._connected_once else _TRIES_TO_START - 1):
                    raise BenchError(f"{fault} Gave up after {tries} tries.") from fault
                self._note(f"{fault} Trying again.", logging.WARNING)
                wait(self._bench.clock, _BACK_OFF_S[tries - 1], self._checkpoint)

    def _prepare(self) -> None:
        self._await_commit()
        identities, self._readback = self._bench.connect(self._settings, self._roles)
        verify_unchanged(self._record, identities, self._readback)
        self._connected_once = True
        self._bench.stages.locate(self._roles, self._checkpoint, self._note)
        self._bench.stages.check_reach(lambda: (step.pose for step in self._record.steps()))
        self._record.set_state("running")
        self._ready = True

    def _checkpoint(self) -> None:
        if self._should_stop():
            raise Stopped
        if time.monotonic() >= self._next_poll:
            self._next_poll = time.monotonic() + _REQUEST_POLL_S
            if requests.is_made(self._record.folder, "stop"):
                requests.withdraw(self._record.folder, "stop")
                raise Stopped

    def _was_paused(self) -> bool:
        """Wait, with RF off, for as long as a pause is asked for."""
        if not self._pausing:
            return False
        self._await_commit()
        self._record.set_state("paused", " ".join(self._bench.make_safe()))
        self._note("Paused.")
        while requests.is_made(self._record.folder, "pause"):
            self._checkpoint()
            time.sleep(_REQUEST_POLL_S)
        self._note("Continued.")
        self._ready, self._last_pose = False, {}
        return True

    def _note(self, text: str, level: int = logging.INFO) -> None:
        log.log(level, "%s", text)
        self._await_commit()
        self._record.log(self._bench.clock.now(), text)
