"""One random set-up, analysed as it is and again with one slip.

A family is a module with `METHODS`, which gives each method's slips by name, and
`set_up(seed, method, slip, folder)`. That writes the data files and returns a `SetUp`. For one
seed it draws the same bench, noise and echoes whatever the slip; None is the sound set-up.
"""

import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from analysis.errors import DataError
from lab.api.analyze import job_result
from lab.errors import InputError
from lab.files.documents import Document
from tests.trials.kit import write_yaml

HARMFUL = 3
"""A slip does harm if it moves a headline figure by more than so many uncertainties."""


@dataclass
class SetUp:
    job: dict
    headline: dict
    """The true values of the headline figures, by (table, column). NaN is not judged.

    A function in place of a value takes the result, as for a median of its reliable points.
    """
    points: dict = field(default_factory=dict)
    """Likewise for figures at each frequency or direction. They count only for the coverage."""
    unseen: str | None = None
    """The listed kind, if this slip is one that no data of this set-up can show."""


@dataclass
class Outcome:
    doubts: list
    """Their codes. A refusal counts as a doubt."""
    figures: dict = field(default_factory=dict)
    """The value, the stated uncertainty and the error of each, by (table, column)."""
    headline: tuple = ()

    def covered(self, of_headline):
        """The share of the errors that twice their uncertainty covers, or NaN."""
        chosen = [v for key, v in self.figures.items() if (key in self.headline) == of_headline]
        within = [(np.abs(error) <= 2 * u)[np.isfinite(error)] for _, u, error in chosen]
        within = [share.mean() for share in within if share.size]
        return float(np.mean(within)) if within else np.nan


@dataclass
class Trial:
    seed: int
    method: str
    slip: str
    unseen: str | None
    sound: Outcome
    slipped: Outcome

    def is_harmful(self, by_sound_uncertainty=False):
        """Against the uncertainty that the slipped result states, unless told otherwise."""
        if not self.slipped.figures:
            return True
        for key in self.sound.headline:
            _, sound_u, before = self.sound.figures[key]
            _, u, error = self.slipped.figures[key]
            moved = _difference(key, error, before) if error.shape == before.shape else error
            u = sound_u if by_sound_uncertainty and u.shape == sound_u.shape else u
            if (np.abs(moved) > HARMFUL * u)[np.isfinite(error)].any():
                return True
        return False


def slip_of(slips, seed):
    return slips[np.random.default_rng([seed, 1]).integers(len(slips))]


def trial(family, method, seed):
    slip = slip_of(family.METHODS[method], seed)
    sound, _ = outcome(family, method, seed)
    slipped, set_up = outcome(family, method, seed, slip)
    return Trial(seed, method, slip, set_up.unseen, sound, slipped)


def outcome(family, method, seed, slip=None):
    result, set_up = analysed(family, method, seed, slip)
    if isinstance(result, Exception):
        return Outcome(["refused"]), set_up
    figures = {}
    for key, truth in (set_up.points | set_up.headline).items():
        rows, column = result.tables[key[0]], key[1]
        value = np.asarray(rows[column], float)
        error = _difference(key, value, truth(result) if callable(truth) else truth)
        if key not in set_up.headline:
            for flag in {"reliable", "valid"} & set(rows):
                error = np.where(rows[flag], error, np.nan)
        figures[key] = value, np.asarray(rows[f"u_{column}"], float), error
    doubts = [found.code for found in result.findings if found.level == "doubt"]
    return Outcome(doubts, figures, tuple(set_up.headline)), set_up


def analysed(family, method, seed, slip=None):
    """What `lab analyze` finds, or its refusal. No report is drawn."""
    with tempfile.TemporaryDirectory() as scratch:
        set_up = family.set_up(seed, method, slip, Path(scratch))
        path = write_yaml(Path(scratch, "job.yaml"), set_up.job)
        try:
            return job_result(path, Document.read(path)), set_up
        except (InputError, DataError) as error:
            return error, set_up


def _difference(key, one, other):
    difference = one - other
    return (difference + 180) % 360 - 180 if key[1].endswith("_deg") else difference
