"""A run on the simulator, watched from the bench's side, and an operator who sees it through."""

import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import lab
from lab.reports.result import Result
from procedures import requests
from procedures.record import FILE, Record
from sim.motion.controller import ControllerTwin
from sim.world.buttons import STOPS
from sim.world.faults import SILENT, Fault
from sim.world.mechanics import Carriage, Profile
from tests.trials.campaign.draws import STOP_REQUEST, Draw

_MOST_STARTS = 8  # three faults can each end a run and its resume
# A run looks for a request every 50 ms of real time, in which a virtual clock could go far.
_UNTIL_SEEN_S = 0.06
_TO_HEED_A_REQUEST_S = 0.2  # of bench time; after a button, no move may begin at all


@dataclass(frozen=True)
class Strike:
    fault: Fault
    time: float
    """As the record stamps its sweeps."""
    trigger: int


class Watch:
    """Notes when faults strike, when someone says stop, and when moves begin."""

    def __init__(self, bench: lab.Simulation, stop_requests: Collection[int]) -> None:
        self.strikes: list[Strike] = []
        self.trigger_times: dict[int, float] = {}
        self.folder = Path()
        self._world = world = bench._world
        self._requests = sorted(stop_requests)
        self._no_move_after = float("inf")
        self._moves_began: list[float] = []
        self._note_strikes()
        _after(world, "triggered", self._triggered)
        for carriage in world.carriages.values():
            self._watch_carriage(carriage)
        for controller in bench._controllers:
            self._watch_controller(controller)

    def moved_after_a_stop(self) -> bool:
        """Since this was last asked."""
        moved = any(began > self._no_move_after for began in self._moves_began)
        self._no_move_after, self._moves_began = float("inf"), []
        return moved

    def _note_strikes(self) -> None:
        faults = self._world.faults
        take = faults.take

        def noting(*kinds: str, **options: Any) -> Fault | None:
            if fault := take(*kinds, **options):
                self._strike(fault)
            return fault

        for fault in faults.struck:  # those that are there from the start
            self._strike(fault)
        faults.take = noting

    def _strike(self, fault: Fault) -> None:
        self.strikes.append(Strike(fault, self._world.clock.now(), self._world.faults.sweeps))

    def _triggered(self) -> None:
        world = self._world
        self.trigger_times[world.faults.sweeps] = world.clock.now()
        if self._requests and self._requests[0] <= world.faults.sweeps:
            self._strike(Fault(STOP_REQUEST, self._requests.pop(0)))
            requests.make(self.folder, "stop")
            self._stop(world.clock.elapsed + _TO_HEED_A_REQUEST_S)
            time.sleep(_UNTIL_SEEN_S)

    def _stop(self, when: float) -> None:
        self._no_move_after = min(self._no_move_after, when)

    def _watch_carriage(self, carriage: Carriage) -> None:
        def driven(profile: Profile, share: float) -> None:
            if share and profile.length and not profile.entry:  # braking has an entry speed
                self._moves_began.append(profile.began)

        _after(carriage, "drive", driven)

    def _watch_controller(self, controller: ControllerTwin) -> None:
        _after(controller, "press", lambda *_: self._stop(controller.time))


def _after(target: object, method: str, note: Callable[..., None]) -> None:
    original = getattr(target, method)

    def noting(*arguments: Any) -> None:
        original(*arguments)
        note(*arguments)

    setattr(target, method, noting)


@dataclass
class Night:
    """What the operator did, and was told."""

    folders: list[Path]
    """The run's, and then that of a new run if the first could not go on."""
    results: list[Result | None] = field(default_factory=list)
    """After each finish. None if there was no result, but an error."""
    ended_early: bool = False
    story: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


class Operator:
    def __init__(self, drawn: Draw, plan: Path, bench: lab.Simulation, watch: Watch) -> None:
        self._drawn, self._plan, self._bench, self._watch = drawn, plan, bench, watch
        self._night = Night([plan.with_name("run")])
        self._position: dict[str, float] = {}

    def see_it_through(self) -> Night:
        """Resume until the run has finished, and perhaps answer a doubt with one redo."""
        night, redo, in_vain = self._night, False, 0
        for _ in range(_MOST_STARTS):
            strikes = len(self._watch.strikes)
            if self._start(redo):
                night.results.append(result := self._analyse())
                if redo or not self._drawn.redoes or (result and result.trusted):
                    return night
                redo = True
            else:
                night.ended_early = True
                in_vain = 0 if len(self._watch.strikes) > strikes else in_vain + 1
            self._mend(thoroughly=self._drawn.mends_all or in_vain > 0)
            if in_vain > 1:  # a mended bench has been refused
                night.folders.append(self._plan.with_name(f"run-{len(night.folders) + 1}"))
                redo, in_vain = False, 0
        night.problems.append("It never finished.")
        return night

    def _start(self, redo: bool) -> bool:
        """Whether the run has then finished."""
        folder = self._watch.folder = self._night.folders[-1]
        is_new = not (folder / FILE).exists()
        verb = "run" if is_new else "resume --redo" if redo else "resume"
        where: dict[str, Any] = {"home": True, "position": self._position or None}
        said = "finished"
        try:
            if is_new:
                lab.run(self._plan, self._bench, folder, **where)
            else:
                lab.resume(folder, self._bench, redo=redo, **where)
        except (lab.BenchError, lab.InputError, lab.Stopped) as error:
            said = f"{type(error).__name__}: {error}"
        self._night.story.append(f"{verb}: {said}")
        state, unsafe = "", False
        if (folder / FILE).exists():
            with Record(folder) as record:
                state, unsafe = record.status().state, record.status().unsafe
        self._check_ending(state, unsafe)
        return state == "finished"

    def _check_ending(self, state: str, unsafe: bool) -> None:
        bench, problems = self._bench, self._night.problems
        has_rf_switch = self._drawn.instruments.get("vna") != "nanovna"
        if not bench.alive:
            problems.append("The simulator died.")
        if state not in ("", "finished", "stopped", "failed"):
            problems.append(f"It was left {state}.")
        if state and bench.rf_on and has_rf_switch and not unsafe:
            problems.append("RF was left on, and the run is not marked unsafe.")
        if bench.bias and not unsafe:
            problems.append("The bias was left on, and the run is not marked unsafe.")
        if bench.moving and not unsafe:
            problems.append("An axis was left moving, and the run is not marked unsafe.")
        if self._watch.moved_after_a_stop():
            problems.append("A move began after a stop.")

    def _analyse(self) -> Result | None:
        try:
            result = lab.analyze(self._night.folders[-1])
        except lab.InputError as error:
            self._night.story.append(f"analyze: {error}")
            return None
        self._night.story.append(f"analyze: {result.verdict}")
        return result

    def _mend(self, thoroughly: bool) -> None:
        """An axis that ran past its switch is repaired and pushed back. Others get a ruler."""
        bench = self._bench
        bench.clock.sleep(self._drawn.away_s)
        if thoroughly:
            bench.mend()
        else:
            bench.mend(*STOPS, *(kind for kind in SILENT if kind != "gain_step"))
        carriages = bench._world.carriages
        for carriage in carriages.values():
            low, high = carriage.switches
            if not low < carriage.resting(bench.clock.elapsed) < high:
                carriage.has_switches = True
                carriage.place(bench.clock.elapsed, (low + high) / 2)
        self._position = {
            name: at for name, at in bench.position.items() if not carriages[name].has_switches
        }
