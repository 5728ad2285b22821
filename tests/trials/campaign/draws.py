"""From a seed to a night: its plan, its instruments, its faults and its operator's habits.

Nothing here asks the product anything, so a seed means the same night whatever the product does.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, TypeVar

import numpy as np

from lab.files.quantities import FREQUENCY
from sim.world import faults
from sim.world.buttons import STOPS
from tests.trials.campaign.plans import (
    CASES,
    FIRST_VARIED_SEED,
    STRAIGHT_CASES,
    TURNING_CASES,
    VARIED_CASES,
    Case,
    Keys,
)

T = TypeVar("T")
STOP_REQUEST = "stop_request"
"""`lab stop`, which is the operator's doing and so no fault of the simulator's."""
KINDS = (*faults.KINDS, STOP_REQUEST, *faults.OTHER_INSTRUMENTS)
GRADED = ("phase_step", "gain_step", "lost_steps", "backlash", "unseated_plate")
"""The kinds whose detection is given against their size."""
SPAN = 100
"""The largest size of a kind over its least."""

_FAULT_FREE_EVERY = 5  # seeds
_TURNING_SHARE = 0.2  # of the nights
# Kinds that spoil data in silence are drawn more often than those that an instrument reports.
_WEIGHTS = dict.fromkeys(faults.SILENT, 4) | dict.fromkeys(GRADED, 7)
_WEIGHTS |= dict.fromkeys(faults.OTHER_INSTRUMENTS, 4)
_WEIGHTS |= {"idle_operator": 15, "gain_drift": 2, "phase_drift": 2, STOP_REQUEST: 3}
# The least size, in a scan and with plates. A tolerance of −40 dB is 0.57° or 0.086 dB, and
# about 0.2 mm at 10 GHz; one of −54 dB is 0.11° or 0.017 dB. A plate covers its window until it
# is 30 mm off its seat, and a run has five minutes of patience with an instrument that is away.
_LEAST = {
    "phase_step": (0.2, 0.05, "deg"),
    "gain_step": (0.03, 0.005, "dB"),
    "phase_drift": (1, 0.3, "deg"),
    "gain_drift": (0.05, 0.02, "dB"),
    "loose_connector": (1, 1, "dB"),
    "lost_steps": (0.05, 3, "mm"),
    "backlash": (0.05, 3, "mm"),
    "unseated_plate": (0.5, 0.5, "mm"),
    "refused_connection": (6, 6, "s"),
    "unplug": (6, 6, "s"),
    "supply_dropped": (6, 6, "s"),
    "thermometer_dropped": (6, 6, "s"),
}
_LEAST_TURN_DEG = {"polarization": 0.2, "turntable": 0.05, "roll": 0.05}
_LEAST_HOLD_S = 0.1
_OPEN_CABLE_DB = 200
_SIGNED = ("phase_step", "gain_step", "phase_drift", "gain_drift", "lost_steps")
_MAY_PASS = (*faults.SILENT, "phase_step")
_STRIKE_AT_START = ("reboot_on_open", "failed_homing", "partial_homing")
# These may flag sweeps, so that there is a second pass for a later fault to strike in.
_FLAGGING = (*GRADED, "loose_connector", "stuck_axis", "frozen_trace")
_HIGHEST_HZ = {"nanovna": 1.5e9, "librevna": 6e9}
_ANALYSERS = ("pna", "ena", "cmt", "znb", "librevna", "nanovna")
_CONTROLLERS = ("grbl", "grblhal", "fluidnc", "velmex", "esp", "zaber")
# An ordinary bench, as judgements: the most drift in a minute, and the most loss in its cables.
_ORDINARY_DEG, _ORDINARY_DB = 0.5, 0.01
_MOST_LOSS_DB = {True: 40, False: 20}  # by whether it is a scan


@dataclass(frozen=True)
class Drawn:
    """A fault, with its place in the run as a share, since the product decides the run's length."""

    kind: str
    during: Literal["start", "run", "visit", "redo"] = "run"
    share: float = 0.0
    size: float | None = None
    unit: str = ""
    axis: str | None = None
    lasts: float | None = None
    """As a share of the run."""
    switch: str | None = None

    def sweep(self, sweeps: int, visits: Sequence[int]) -> int:
        """`visits` are the numbers of the plan's reference sweeps, counted from 1."""
        if self.during == "start":
            return 0
        if self.during == "visit":
            return visits[int(self.share * len(visits))]
        if self.during == "redo":  # most second passes are short, so most faults come early in it
            return sweeps + int(sweeps**self.share)
        return 1 + int(self.share * sweeps)

    def keys(self, sweeps: int, visits: Sequence[int]) -> Keys:
        """As under `simulate.faults`."""
        keys = {
            "sweep": self.sweep(sweeps, visits),
            "size": self.size and f"{self.size:.4g} {self.unit}",
            "axis": self.axis,
            "for": self.lasts and 1 + int(self.lasts * sweeps),
            "switch": self.switch,
        }
        return {key: value for key, value in keys.items() if value is not None}


@dataclass(frozen=True)
class Draw:
    seed: int
    plan: str
    faults: tuple[Drawn, ...] = ()
    instruments: Keys = field(default_factory=dict)
    allow_homing: bool = True
    drift: tuple[float, float] = (0.0, 0.0)
    """Ordinary drift, which is no fault: degrees and decibels in a minute."""
    loss_db: float = 0.0
    """Of long cables, which is no fault either."""
    redoes: bool = False
    """Whether the operator answers a doubt with `lab resume --redo`."""
    mends_all: bool = True
    """If not, the operator overlooks steps of gain and phase, and play."""
    away_s: float = 900.0
    """How long the operator takes to come."""

    @property
    def case(self) -> Case:
        return CASES[self.plan]


class _Dice:
    def __init__(self, seed: int, stream: int = 14) -> None:
        self._random = np.random.default_rng([seed, stream])

    def share(self) -> float:
        return float(self._random.random())

    def chance(self, probability: float) -> bool:
        return self.share() < probability

    def sign(self) -> int:
        return self.one_of([-1, 1])

    def size(self, least: float) -> float:
        return float(least * SPAN ** self.share())

    def one_of(self, choices: Sequence[T], weights: Sequence[float] | None = None) -> T:
        odds = None if weights is None else np.divide(weights, sum(weights))
        return choices[self._random.choice(len(choices), p=odds)]


def draw(seed: int) -> Draw:
    dice = _Dice(seed)
    plan = _plan(dice, STRAIGHT_CASES)
    if (own := _Dice(seed, stream=16)).chance(_TURNING_SHARE):
        plan = _plan(own, TURNING_CASES)
    if seed >= FIRST_VARIED_SEED:
        plan = _plan(own, VARIED_CASES)
    case = CASES[plan]
    night = Draw(
        seed,
        plan,
        instruments=_instruments(dice, case),
        allow_homing=dice.chance(0.6),
        redoes=dice.chance(0.5),
        mends_all=dice.chance(0.5),
        away_s=dice.one_of([900.0, 8 * 3600.0]),
    )
    is_fault_free = seed % _FAULT_FREE_EVERY == 0
    if dice.chance(0.7 if is_fault_free else 0.3):
        degrees, decibels = (
            dice.sign() * dice.size(most / SPAN) for most in (_ORDINARY_DEG, _ORDINARY_DB)
        )
        night = replace(night, drift=(degrees, decibels))
    if is_fault_free:
        loss_db = dice.share() * _MOST_LOSS_DB[case.is_scan]
        return replace(night, loss_db=loss_db if dice.chance(0.5) else 0.0)
    return replace(night, faults=_faults(dice, case))


def _plan(dice: _Dice, cases: dict[str, Case]) -> str:
    return dice.one_of(list(cases), [case.weight for case in cases.values()])


def _instruments(dice: _Dice, case: Case) -> Keys:
    """A quarter of the nights are on the simulator's usual bench."""
    highest = FREQUENCY.parse(case.keys["sweep"]["stop"])
    analysers = [name for name in _ANALYSERS if highest <= _HIGHEST_HZ.get(name, np.inf)]
    vna, driver = dice.one_of(analysers), dice.one_of(_CONTROLLERS)
    if dice.chance(0.25):
        vna, driver = "pna", "grbl"
    names = ["scanner", "turntable"] if case.turns else ["scanner", "changer"]
    if case.turns and case.keys["procedure"] != "cylindrical-scan":
        names.append("roll")
    controller = dict.fromkeys(names, driver) | dict.fromkeys(case.manual, "manual")
    return {"vna": vna, "controller": controller}


def _faults(dice: _Dice, case: Case) -> tuple[Drawn, ...]:
    kinds = [kind for kind in KINDS if _can_strike(kind, case)]
    count = dice.one_of([1, 2, 3])
    drawn: list[Drawn] = []
    while len(drawn) < count:
        kind = dice.one_of(kinds, [_WEIGHTS.get(kind, 1) for kind in kinds])
        may_be_redone = any(fault.kind in _FLAGGING for fault in drawn)
        fault = _shaped(dice, case, _placed(dice, kind, may_be_redone))
        together = [fault, *_occasion_for(dice, case, fault)]
        if len(drawn) + len(together) <= count:
            drawn += together
    return tuple(drawn)


def _can_strike(kind: str, case: Case) -> bool:
    if kind in faults.OTHER_INSTRUMENTS:
        return "vary" in case.keys
    if kind == "idle_operator":
        return case.by_hand
    if kind == "unseated_plate":
        return not case.is_scan
    needs_motor = (*faults.CONTROLLER, *faults.SAFETY, "stuck_axis")
    return bool(case.axes) or kind not in needs_motor


def _placed(dice: _Dice, kind: str, may_be_redone: bool) -> Drawn:
    at_start = 0.05
    if kind in _STRIKE_AT_START:
        at_start = 0.4
    elif kind in ("loose_connector", "stuck_axis", "idle_operator"):
        at_start = 0.2
    elif kind in (*STOPS, STOP_REQUEST, "ignored_stop", "gain_drift", "phase_drift"):
        at_start = 0  # the operator is still there, and `--home` is their leave to clear a stop
    if dice.chance(at_start):
        return Drawn(kind, "start")
    if may_be_redone and dice.chance(0.3):
        return Drawn(kind, "redo", dice.share())
    return Drawn(kind, "visit" if dice.chance(0.2) else "run", dice.share())


def _shaped(dice: _Dice, case: Case, fault: Drawn) -> Drawn:
    kind = fault.kind
    if kind in ("lost_steps", "backlash"):
        fault = replace(fault, axis=dice.one_of(case.axes))
    if kind == "stuck_axis":
        axes = [*case.axes, "changer"] if case.has_changer and not case.by_hand else case.axes
        fault = replace(fault, axis=dice.one_of(axes), switch=dice.one_of(["motor", "carriage"]))
    if kind in _MAY_PASS and dice.chance(0.2):
        fault = replace(fault, lasts=dice.size(1 / SPAN))
    if kind in STOPS and dice.chance(0.5):
        return replace(fault, size=dice.size(_LEAST_HOLD_S), unit="s")
    if kind == "loose_connector" and dice.chance(0.15):
        return replace(fault, size=_OPEN_CABLE_DB, unit="dB")
    if kind not in _LEAST:
        return fault
    least, unit = least_size(kind, case.is_scan, fault.axis)
    sign = dice.sign() if kind in _SIGNED else 1
    return replace(fault, size=sign * dice.size(least), unit=unit)


def least_size(kind: str, is_scan: bool, axis: str | None) -> tuple[float, str]:
    if axis in _LEAST_TURN_DEG:
        return _LEAST_TURN_DEG[axis], "deg"
    in_a_scan, with_plates, unit = _LEAST[kind]
    return in_a_scan if is_scan else with_plates, unit


def _occasion_for(dice: _Dice, case: Case, fault: Drawn) -> list[Drawn]:
    """Some faults strike only when a port is opened, an axis is homed, or a move is stopped."""
    if fault.kind == "ignored_stop":
        return [replace(fault, kind=STOP_REQUEST)]
    if fault.kind in _STRIKE_AT_START and fault.during != "start":
        return [_shaped(dice, case, replace(fault, kind="unplug"))]
    return []
