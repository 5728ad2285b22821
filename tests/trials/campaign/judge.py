"""A result against the truth. Every error is an amplitude, as a share of the peak or the thru."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.arrays import Complexes, Floats
from lab.measurements.kinds import stored_plan
from lab.runs.run import Run
from procedures.rows import Entry
from sim.world.bias import BIAS
from sim.world.world import SceneModel

Rows = Mapping[str, Any]
Tables = Mapping[str, Rows]

_STATE = "bias_v"
_COVERAGE = 3
_NEPERS_PER_DB = math.log(10) / 20
# A stray signal s changes a Gaussian beam's width by at most this many times s, as a share: each
# edge moves by s, and by 0.7 s more for the change of the peak. It turns the beam by no more.
_WIDTH_PER_STRAY = 3.4
_SHARED_WITH_TRUTH = ("truncation", "aliasing")
_CLEARLY_BAD = 3  # tolerances; a flown sweep's place is corrected only later, so one is too tight


@dataclass(frozen=True)
class Errors:
    """Of one figure, by row."""

    figure: str
    error: Floats
    stated: Floats | float = 0.0
    """The uncertainty that the result states."""
    own: Floats | float | None = None
    """The part of it that the truth does not share, if that is less."""


@dataclass(frozen=True)
class Judgement:
    error: float = 0.0
    """The largest, and its figure."""
    figure: str = ""
    wrong: bool = False
    """By more than the tolerance and three times the stated uncertainty."""
    wrong_strictly: bool = False
    """The same, with truncation and aliasing taken out of the uncertainty."""
    off: bool = False
    """By more than the tolerance."""


def judge(found: Tables, truth: Tables, tolerance: float) -> Judgement:
    try:
        figures = [errors for errors in _errors(found, truth) if errors.error.size]
    except (KeyError, ValueError):
        figures = []
    if not figures:
        return Judgement(math.inf, "tables that are not the truth's", True, True, True)

    def exceeds(errors: Errors, uncertainty: Floats | float) -> bool:
        """An error that is not a number does, and an uncertainty that is not one covers nothing."""
        return not (errors.error <= np.fmax(tolerance, _COVERAGE * uncertainty)).all()

    def largest(errors: Errors) -> float:
        return float(np.nan_to_num(errors.error, nan=math.inf).max())

    worst = max(figures, key=largest)
    return Judgement(
        largest(worst),
        worst.figure,
        wrong=any(exceeds(e, e.stated) for e in figures),
        wrong_strictly=any(exceeds(e, e.stated if e.own is None else e.own) for e in figures),
        off=any(exceeds(e, 0.0) for e in figures),
    )


def _errors(found: Tables, truth: Tables) -> Iterator[Errors]:
    if _STATE in truth.get("summary", ()):
        yield from _of_each_state(found, truth)
    elif "transmission" in truth:
        yield _transmission(found["transmission"], truth["transmission"])
    elif "reflectivity" in truth:
        yield _reflectivity(found["reflectivity"], truth["reflectivity"])
    elif "level_db" in truth["summary"]:
        yield from _cuts(found, truth)
    else:
        compare = _rcs if "rcs" in truth else _radome if "wall_map" in truth else _antenna
        for frequency in truth["summary"]["frequency_hz"]:
            ours, theirs = _at(found, frequency), _at(truth, frequency)
            stated, own = _budget(ours.get("budget"))
            for figure, error in compare(ours, theirs):
                yield Errors(figure, np.atleast_1d(error), stated, own)


def _of_each_state(found: Tables, truth: Tables) -> Iterator[Errors]:
    """Also each state's level against the first's, which only the tie between them vouches for."""
    first = None
    for state in np.unique(truth["summary"][_STATE]):
        ours, theirs = _in_state(found, state), _in_state(truth, state)
        yield from _errors(ours, theirs)
        for column in {"gain_dbi", "level_db"} & theirs["summary"].keys():
            off = ours["summary"][column] - theirs["summary"][column]
            first = off if first is None else first
            # The probe's gain and the like are common to all states, so they excuse nothing.
            stated = _budget(ours["budget"])[1] if "budget" in ours else 0.0
            yield Errors("level between states", _off_in_db(off, first), stated)


def _in_state(tables: Tables, state: float) -> Tables:
    return {
        name: {key: rows[key][rows[_STATE] == state] for key in rows if key != _STATE}
        for name, rows in tables.items()
        if _STATE in rows
    }


def _at(tables: Tables, frequency: float) -> Tables:
    return {
        name: {key: rows[key][np.isclose(rows["frequency_hz"], frequency)] for key in rows}
        for name, rows in tables.items()
        if name in ("summary", "cuts", "rcs", "budget")
    }


def _budget(rows: Rows | None) -> tuple[float, float]:
    if rows is None:
        return 0.0, 0.0
    levels = dict(zip(rows["term"], _amplitude(rows["level_db"]), strict=True))
    del levels["total"]
    levels.pop("echoes and leakage", None)  # a fault shows there too, and must not excuse itself
    total = math.hypot(*levels.values())
    return total, math.hypot(*(levels[term] for term in levels if term not in _SHARED_WITH_TRUTH))


def _amplitude(decibels: Floats) -> Floats:
    return 10 ** (decibels / 20)


def _phasor(decibels: Floats, degrees: Floats) -> Complexes:
    return _amplitude(decibels) * np.exp(1j * np.radians(degrees))


def _transmission(found: Rows, truth: Rows) -> Errors:
    ours, theirs = (_phasor(rows["magnitude_db"], rows["phase_deg"]) for rows in (found, truth))
    share = np.hypot(found["u_magnitude_db"] * _NEPERS_PER_DB, np.radians(found["u_phase_deg"]))
    return Errors("transmission", np.abs(ours - theirs), np.abs(ours) * share)


def _reflectivity(found: Rows, truth: Rows) -> Errors:
    """The phase has no stated uncertainty, and is allowed as much as the magnitude."""
    ours, theirs = (_phasor(-rows["return_loss_db"], rows["phase_deg"]) for rows in (found, truth))
    share = math.sqrt(2) * found["u_return_loss_db"] * _NEPERS_PER_DB
    return Errors("reflection", np.abs(ours - theirs), np.abs(ours) * share)


def _antenna(found: Tables, truth: Tables) -> Iterator[tuple[str, Floats]]:
    """A figure's error counts as the least stray signal that could cause it."""
    valid = found["cuts"]["valid"].astype(bool)
    ours, theirs = (
        np.array([_phasor(cuts[f"{p}_db"], cuts[f"{p}_deg"])[valid] for p in ("co", "cross")])
        for cuts in (found["cuts"], truth["cuts"])
    )
    common = np.exp(1j * np.angle(np.vdot(theirs, ours)))  # a pattern's phase has no zero
    yield "pattern", np.abs(ours / common - theirs)

    summary, true = found["summary"], truth["summary"]
    yield "directivity", _off_in_db(summary["directivity_dbi"], true["directivity_dbi"])
    widest = np.radians(np.fmax(true["beamwidth_x_deg"], true["beamwidth_y_deg"]))
    yield "beam peak", np.abs(_peak(summary) - _peak(true)) / widest / _WIDTH_PER_STRAY
    for axis in "xy":
        width, true_width = (rows[f"beamwidth_{axis}_deg"] for rows in (summary, true))
        if np.isfinite(true_width).all():
            yield "beamwidth", np.abs(width / true_width - 1) / _WIDTH_PER_STRAY
        lobe, true_lobe = (_amplitude(rows[f"side_lobe_{axis}_db"]) for rows in (summary, true))
        if np.isfinite(lobe + true_lobe).all():  # the least ripple can make a lobe, or fill a dip
            yield "side lobe", np.abs(lobe - true_lobe)


def _cuts(found: Tables, truth: Tables) -> Iterator[Errors]:
    """The uncertainty of the peak's level is that of a stray signal, anywhere in the cut."""
    for frequency in np.unique(truth["summary"]["frequency_hz"]):
        ours, theirs = _at(found, frequency), _at(truth, frequency)
        stated = _NEPERS_PER_DB * float(ours["summary"]["u_level_db"].max())
        cuts, true = (_amplitude(tables["cuts"]["co_db"]) for tables in (ours, theirs))
        yield Errors("pattern", np.abs(cuts - true), stated)


def _off_in_db(found: Floats, truth: Floats) -> Floats:
    return np.abs(_amplitude(found - truth) - 1)


def _peak(summary: Rows) -> Complexes:
    """u + jv."""
    theta, phi = np.radians(summary["peak_theta_deg"]), np.radians(summary["peak_phi_deg"])
    return np.sin(theta) * np.exp(1j * phi)


def _radome(found: Tables, truth: Tables) -> Iterator[tuple[str, Floats]]:
    cuts, true = found["cuts"], truth["cuts"]
    valid = cuts["valid"].astype(bool)
    for column in ("bare_db", "covered_db"):
        yield "pattern", np.abs(_amplitude(cuts[column]) - _amplitude(true[column]))[valid]
    ours, theirs = (
        _phasor(-rows["loss_db"], -rows["ipd_deg"]) for rows in (found["summary"], truth["summary"])
    )
    yield "loss and delay", np.abs(ours - theirs)


def _rcs(found: Tables, truth: Tables) -> Iterator[tuple[str, Floats]]:
    cuts, true = found["rcs"], truth["rcs"]
    valid, true_peak = cuts["valid"].astype(bool), truth["summary"]["peak_rcs_dbsm"]
    for column in ("co_dbsm", "cross_dbsm"):
        difference = _amplitude(cuts[column] - true_peak) - _amplitude(true[column] - true_peak)
        yield "cross section", np.abs(difference)[valid]
    yield "peak cross section", _off_in_db(found["summary"]["peak_rcs_dbsm"], true_peak)


def spoilt_by_redo(run: Run, scene: SceneModel, tolerance: float) -> int:
    """How many good sweeps have given way to bad ones that have no flag."""
    first = {entry.index: entry for entry in reversed(run.all_entries)}
    if all(first[entry.index].id == entry.id for entry in run.entries):
        return 0
    review = stored_plan(run).review(run)
    # Flagged sweeps have no say in the common gain. References have, as plates are few.
    used = [entry for entry in review.run.entries if entry.id not in review.suspects]
    if not used:
        return 0
    parameter, earlier = run.parameters[0], [first[entry.index] for entry in used]
    was = _misfit(run.values(earlier, parameter), _true_sweeps(run, scene, earlier))
    now = _misfit(review.values(used, parameter), _true_sweeps(run, scene, used))
    replaced = [e.id != first[e.index].id and not e.step.reference for e in used]
    return int((replaced & (was <= tolerance) & (now > _CLEARLY_BAD * tolerance)).sum())


def _true_sweeps(run: Run, scene: SceneModel, entries: list[Entry]) -> Complexes:
    """What the scene gives where the record says that the axes were."""
    pose = {name: np.nan_to_num(run.positions(entries, name)) for name in scene.axes}
    if run.states:
        pose[BIAS] = np.outer([e.step.settings["bias"] for e in entries], run.frequencies**0)
    poses = ({name: at[row] for name, at in pose.items()} for row in range(len(entries)))
    return np.array([scene.response(run.frequencies, at, run.parameters[:1])[0] for at in poses])


def _misfit(values: Complexes, truth: Complexes) -> Floats:
    """By sweep, against the strongest. The gain that most of the strong ones share is no error."""
    strength = np.abs(truth).max(axis=1)
    strong = strength >= strength.max() / 4
    ratios = values[strong] / truth[strong]
    common = np.median(ratios.real, axis=0) + 1j * np.median(ratios.imag, axis=0)
    return np.abs(values / common - truth).max(axis=1) / strength.max()
