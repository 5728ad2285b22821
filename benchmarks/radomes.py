"""The three radome studies, and the time and memory of each method on the published ogive.

python -m benchmarks.radomes        (not on Windows: it asks `resource` for the memory)
"""

import resource
import tempfile

import numpy as np

import lab
from benchmarks.common import best_of, machine
from lab.examples import FOLDER
from lab.files.documents import Document
from lab.measurements.kinds import read_job


def timings() -> None:
    job = read_job(Document.read(FOLDER / "radome-scan-angle.yaml"))
    for method in ("rt", "aisi", "mom"):
        alone = job.model_copy(update={"methods": (method,)})
        seconds = best_of(1 if method == "mom" else 3, alone.analyse)
        gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        print(f"{method}, 61 angles with patterns: {seconds:.2f} s, {gigabytes:.2f} GB")


def study(name: str, across: str, every: int = 1) -> None:
    """Print one row in `every` of an example, whose cases differ in the column `across`."""
    with tempfile.TemporaryDirectory() as out:
        rows = lab.analyze(FOLDER / f"radome-{name}.yaml", out).tables["radome"]
    mom, aisi, rt = (rows["method"] == method for method in ("mom", "aisi", "rt"))
    power = rows["transmission_percent"]
    exact = power[mom]
    print(f"{across}, mom (%), its mesh error, aisi − mom, rt − mom (points), trusted")
    columns = [rows[across][mom], exact, rows["mesh_error_percent"][mom]]
    columns += [power[aisi] - exact, power[rt] - exact, rows["trusted"][rt]]
    print(np.array2string(np.column_stack(columns)[::every], precision=2, suppress_small=True))
    trusted = rows["trusted"][rt]
    for method, own in (("aisi", aisi), ("rt", rt)):
        worst = (
            f"{column} {np.abs(rows[column][own] - rows[column][mom])[trusted].max():.2f}"
            for column in ("transmission_percent", "ipd_deg", "boresight_error_mrad")
        )
        print(f"Worst error of {method} where trusted: {', '.join(worst)}")


if __name__ == "__main__":
    print(machine())
    timings()
    study("scan-angle", "scan_deg", 5)
    study("tip-radius", "tip_radius_mm")
    study("bump-radius", "bump_radius_mm")
