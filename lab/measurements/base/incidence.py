"""Holds the angle that a job states against the one at which a run took its sweeps."""

import math
from collections.abc import Iterator

from analysis.findings import Finding, doubt
from lab.files.run_choice import RunSweeps, is_at
from lab.files.trial import parts_of
from lab.measurements.base.job import Job

_AT_ANY_ANGLE = ("calibration", "empty")  # keys whose sweeps have no plate in the beam


def doubts_of_incidence(job: Job) -> list[Finding]:
    angle = getattr(job, "angle", None)
    if not isinstance(angle, float):
        return []
    others = {
        f"{sweeps.label} was measured with the turntable at {math.degrees(sweeps.turntable):g}°"
        for sweeps in _sweeps_of_plates(job)
        if sweeps.turntable is not None
        and not is_at({"turntable": abs(sweeps.turntable)}, {"turntable": abs(angle)})
    }
    if not others:
        return []
    text = (
        f"The job's angle is {math.degrees(angle):g}°, but {'; '.join(sorted(others))}. Give that "
        "as `angle`, or choose other sweeps."
    )
    return [doubt("angle-differs", text)]


def _sweeps_of_plates(value: object) -> Iterator[RunSweeps]:
    if isinstance(value, RunSweeps):
        yield value
    elif not getattr(value, "is_thru", False):
        for key, inner in parts_of(value):
            if key not in _AT_ANY_ANGLE:
                yield from _sweeps_of_plates(inner)
