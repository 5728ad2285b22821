"""A changer's sweeps by plate: which of them are suspect, and which the analysis gets."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby, pairwise

import numpy as np

from analysis.arrays import Complexes
from analysis.calibration.repeats import Repeats
from analysis.noise import common_gain
from analysis.suspects import SIGMAS, Cause, odd_repeats, read_alike
from lab.runs.review import Review
from lab.runs.run import Run
from lab.runs.vouching import Contrast
from procedures.rows import Entry

_MOST_NOISE = 2  # between two repeats, against that between two visits; about 1.3 is usual

Groups = Mapping[tuple[str, float], list[Entry]]
"""Sweeps by plate and turntable angle."""


def grouped(run: Run) -> Groups:
    """Of a run in one state."""
    groups: defaultdict[tuple[str, float], list[Entry]] = defaultdict(list)
    for entry in run.entries:
        groups[entry.step.scene, entry.step.pose.get("turntable", 0.0)].append(entry)
    return groups


def _repeats(entries: Iterable[Entry]) -> Iterable[list[Entry]]:
    """The sweeps of one plate that should read the same."""
    groups: defaultdict[object, list[Entry]] = defaultdict(list)
    for entry in entries:
        groups[entry.step.scene, entry.step.circumstances].append(entry)
    return groups.values()


def repeats_of(review: Review, entries: Sequence[Entry], parameter: str) -> Repeats:
    """A plate's sweeps without drift, and without the suspect ones if there are others."""
    used = _sound(review, entries)
    if not used and entries[0].step.reference:  # a visit that the plan did not have may be sound
        used = _sound(review, (entry for visit in review.visits for entry in visit.values()))
    used = used or list(entries)
    name, sweeps = entries[0].step.scene, review.values(used, parameter)
    if used[0].step.reference:  # the drift correction makes it the measure of all others
        return Repeats(name, sweeps)
    drift = float(np.linalg.norm(review.unexplained(used)) / len(used))
    # A corrected sweep has the noise of a visit too, as the difference of two visits has.
    return Repeats(name, sweeps, drift, review.noise)


def _sound(review: Review, entries: Iterable[Entry]) -> list[Entry]:
    return [entry for entry in entries if entry.id not in review.suspects]


def flag_unswapped(review: Review, contrast: Callable[[str, str], Contrast | None]) -> None:
    """A plate that reads like the one before it has not been brought in."""
    stays = [list(group) for _, group in groupby(review.stored.all_entries, lambda e: e.step.scene)]
    for before, after in pairwise(stays):
        expected = contrast(before[0].step.scene, after[0].step.scene)
        earlier = {entry.step.circumstances: entry for entry in before}
        entry = next((entry for entry in after if entry.step.circumstances in earlier), None)
        if expected and entry:
            pair = [earlier[entry.step.circumstances], entry]
            without_drift = np.hstack([review.values(pair, p) for p in review.stored.parameters])
            if any(
                read_alike(one, other, expected.least, review.noise)
                and not _differ_in_the_mean(one, other, expected.least, review.noise)
                for one, other in (review.readings(pair), without_drift)
            ):
                review.flag((e for e in after if e.part == entry.part), Cause.UNSWAPPED)


def _differ_in_the_mean(one: Complexes, other: Complexes, least: float, noise: float) -> bool:
    """Lossy plates may differ by less than the noise at each point, yet clearly over the band."""
    noise_share = 2 * noise**2 / (np.mean(np.abs(one) ** 2) or 1)
    # Noise in `one` lowers the least-squares gain, by up to its share of the power.
    allowed = least + noise_share + SIGMAS * math.sqrt(noise_share / len(one))
    return bool(abs(common_gain(one, other) - 1) > allowed)


def flag_odd_repeats(review: Review) -> None:
    """As the repeats stood before each pass that measured some again, and as they stand now."""
    parameter = review.stored.parameters[0]
    # A change counts as large or small against a reading of the reference plate.
    visits = _sound(review, (entry for visit in review.visits for entry in visit.values()))
    scale = review.stored.values(visits[:1] or list(review.visits[0].values()), parameter)
    most_noise = _MOST_NOISE * review.noise or math.inf
    for entries in _passes(review.stored):
        in_use = {entry.index: entry for entry in _sound(review, entries)}
        for repeats in _repeats(sorted(in_use.values(), key=lambda entry: entry.id)):
            if len(repeats) < 2:
                continue
            odd = odd_repeats(
                review.values(repeats, parameter), review.tolerance, scale, most_noise
            )
            for number, cause in odd.items():
                review.flag([repeats[number]], cause)
            if Cause.REPEATS in odd.values():
                # If the changer has slipped, a later plate is as wrong each time, and looks sound.
                first, last = repeats[0].id, repeats[-1]
                later = (e for e in entries if e.id > first and e.part <= last.part)
                review.flag(later, Cause.REPEATS)
    for repeats in _repeats(review.run.entries):
        if len(_sound(review, repeats)) > 1:  # one alone may not have seated, and nothing shows it
            review.left_out |= review.flags.keys() & {entry.index for entry in repeats}


def _passes(run: Run) -> Iterator[list[Entry]]:
    """The plates' sweeps up to each part that measured some again, and then all of them."""
    plates = [entry for entry in run.all_entries if not entry.step.reference]
    seen: set[int | None] = set()
    for number, entry in enumerate(plates):
        if entry.index in seen and entry.part != plates[number - 1].part:
            yield plates[:number]
        seen.add(entry.index)
    yield plates
