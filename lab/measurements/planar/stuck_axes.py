"""An axis that has not moved the probe since the run began, so that every visit agrees."""

from collections import defaultdict
from collections.abc import Collection
from itertools import combinations

import numpy as np

from analysis.findings import Finding
from analysis.suspects import read_alike
from lab.measurements.scan.plan import not_moving
from lab.runs.review import Review
from lab.runs.vouching import LEAST_CONTRAST
from procedures.steps import Purpose

# Two points of a true field may agree within a larger share of noise, by chance. A judgement.
_MOST_NOISE = 0.01


def stuck_axes(review: Review, backgrounds: Collection[str]) -> list[Finding]:
    """Two reference points that differ in one axis alone must not read alike.

    Visits are taken at rest, so this holds for a fly scan too. An empty room may be uniform.
    """
    visits = [v for v in review.visits if next(iter(v.values())).step.scene not in backgrounds]
    alike: defaultdict[str, list[bool]] = defaultdict(list)
    points = [
        point for point in (visits[0] if visits else ()) if point.purpose is Purpose.REFERENCE
    ]
    for first, second in combinations(points, 2):
        poses = visits[0][first].step.pose, visits[0][second].step.pose
        roles = [role for role in poses[0] if poses[0][role] != poses[1][role]]
        if len(roles) != 1:
            continue
        # With the phase of each visit taken out, the noise averages down.
        one, other = (review.readings([visit[p] for visit in visits]) for p in (first, second))
        turn = np.exp(-1j * np.angle(one + other))
        one, other = (one * turn).mean(axis=0), (other * turn).mean(axis=0)
        noise = review.noise / np.sqrt(len(visits))
        if noise < _MOST_NOISE * np.sqrt(np.mean(np.abs([one, other]) ** 2)):
            alike[roles[0]].append(read_alike(one, other, LEAST_CONTRAST, noise))
    stuck = [role for role, pairs in alike.items() if all(pairs)]
    return [not_moving(stuck)] if stuck else []
