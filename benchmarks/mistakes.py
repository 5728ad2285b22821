"""Random sound set-ups of every analysis, and each again with one slip.

python -m benchmarks.mistakes [--count N] [--seed FIRST] [--family NAME] [--workers N]

Seeds below 200,000 are for development, so that the published figures come from fresh ones.
"""

import argparse
import importlib
import os
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.common import machine
from tests.trials.mistakes.trial import trial

FAMILIES = ("materials", "plates", "antennas", "scatterers", "radomes", "cuts", "closed")


def family(name):
    return importlib.import_module(f"tests.trials.mistakes.{name}")


def one(work):
    name, method, seed = work
    return trial(family(name), method, seed)


def percent(values):
    values = np.array(values, float)
    return f"{100 * np.nanmean(values):.1f} %" if np.isfinite(values).any() else ""


def doubted_of(trials):
    return f"{sum(bool(found.slipped.doubts) for found in trials)} of {len(trials)}"


def row(name, trials):
    trusted = [found.sound for found in trials if not found.sound.doubts]
    shown = [found for found in trials if not found.unseen]
    cells = [
        name,
        f"{len(trials) - len(trusted)} of {len(trials)}",
        doubted_of([found for found in shown if found.is_harmful()]),
        doubted_of([found for found in shown if found.is_harmful(by_sound_uncertainty=True)]),
        percent([sound.covered(of_headline=True) for sound in trusted]),
        percent([sound.covered(of_headline=False) for sound in trusted]),
    ]
    return f"| {' | '.join(cells)} |"


def report(trials):
    by_method = defaultdict(list)
    for found in trials:
        by_method[found.method].append(found)
    print(
        "| Method | Sound, but doubted | Harmful slips doubted | The same, by the sound result's "
        "uncertainty | 2u covers headlines | 2u covers points |\n|---|---|---|---|---|---|"
    )
    for method, own in by_method.items():
        print(row(method, own))
    print(row("All", trials))
    for kind, count in Counter(found.unseen for found in trials if found.unseen).items():
        harmful = [found for found in trials if found.unseen == kind and found.is_harmful()]
        print(f"Left out: {kind}, {count} times. Of the harmful, {doubted_of(harmful)} doubted.")
    for found in trials:
        if found.sound.doubts:
            print(f"False alarm: {found.method}, seed {found.seed}, {found.sound.doubts}")
        if not found.unseen and found.is_harmful() and not found.slipped.doubts:
            print(f"Missed: {found.method}, seed {found.seed}, {found.slip}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1500)
    parser.add_argument("--seed", type=int, default=200_000)
    parser.add_argument("--family", choices=FAMILIES, action="append")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    given = parser.parse_args()
    methods = [(name, own) for name in given.family or FAMILIES for own in family(name).METHODS]
    work = [(*methods[n % len(methods)], given.seed + n) for n in range(given.count)]
    print(f"{machine()}; seeds from {given.seed}")
    with ProcessPoolExecutor(given.workers) as pool:
        report(list(pool.map(one, work)))


if __name__ == "__main__":
    main()
