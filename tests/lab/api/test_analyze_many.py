"""Many analyses at once give the tables that one at a time gives."""

import os
import signal
import threading
from pathlib import Path

from distributed import LocalCluster

import lab
from lab.api import analyze_many
from tests import kit


def jobs():
    keys = {"analysis": "wall", "frequency": ["1 GHz", "9 GHz"]}
    paths = [
        kit.write_yaml(Path(f"{n}.yaml"), keys | {"layers": [kit.layer(n, 0, 5)]})
        for n in (2, 3, 4)
    ]
    for path in paths:
        lab.analyze(path, f"alone/{path.stem}")
    return [*paths, Path("gone.yaml")]


def tables(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*.csv")}


def test_on_all_cores_one_failure_costs_nothing_else(command):
    status, output = command("analyze", *jobs(), "--out", "all")
    assert (status, output.count("Report:"), "gone.yaml" in output) == (2, 3, True)
    assert tables("all") == tables("alone")


def test_on_a_cluster_whose_worker_dies():
    targets, outcomes = jobs(), []
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        work = analyze_many.analyse_all(targets, Path("all"), cluster.scheduler_address)
        client = threading.Thread(target=lambda: outcomes.extend(work))
        client.start()
        victim = cluster.workers[0]
        kit.until(lambda: cluster.scheduler.workers[victim.worker_address].processing)
        os.kill(victim.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        client.join(120)
    assert [outcome.failed for outcome in outcomes] == [False, False, False, True]
    assert tables("all") == tables("alone")
