"""The verdict says the same wherever a person or a script looks for it."""

import csv
import json
import sys
from pathlib import Path

import pytest

import lab
from tests import kit

NOTIFY = "import os; open('told', 'w').write(os.environ['QUIETZONE_TRUSTED'])"
SOUND = kit.PLATES | {"repeats": 1, "reference": {"redo": False}}


def findings(folder):
    return list(csv.DictReader(Path(folder, "findings.csv").read_text("utf-8").splitlines()))


@pytest.mark.parametrize("trusted", [True, False])
def test_the_verdict_of_a_run(trusted, command, simulated_bench):
    bench = simulated_bench(kit.plan(SOUND), faults={} if trusted else {"phase_step": 4})
    when_done = json.dumps([sys.executable, "-c", NOTIFY])
    Path("bench.yaml").write_text(f"{bench.bench_file}when_done: {when_done}\n")
    strict = 0 if trusted else 3
    status, output = command(
        "run", "plan.yaml", "--bench", "bench.yaml", "--out", "run", "--strict"
    )
    assert status == strict
    result = lab.analyze("run")
    assert result.trusted is trusted
    assert Path("told").read_text() == str(int(trusted))
    assert json.loads(command("status", "run", "--json")[1])["trusted"] is trusted
    assert [command(verb, "run")[0] for verb in ("analyze", "resume")] == [0, 0]
    assert [command(verb, "run", "--strict")[0] for verb in ("analyze", "resume")] == [strict] * 2
    word, [(figure, _), *_] = "Trusted" if trusted else "Doubt: ", result.headlines
    for text in (output, Path("run/results/report.html").read_text("utf-8")):
        assert text.index(word) < text.index(figure)
    doubts = [row["code"] for row in findings("run/results") if row["level"] == "doubt"]
    assert ("suspect-sweeps" in doubts, bool(doubts)) == (not trusted, not trusted)


def test_a_suspect_repeat_that_is_left_out_is_only_a_warning():
    keys = SOUND | {"repeats": 3}
    result = kit.run(keys, simulate={"faults": {"unseated_plate": 8}})
    assert list(result.tables["flags"]["reason"]) == ["unseated"]
    assert result.trusted
    assert "suspect-sweeps-left-out" in [finding.code for finding in result.findings]


def test_suspect_sweeps_clear_reliable():
    plates = [*SOUND["plates"][:3], {"name": "sample", "slot": 4, "layers": [kit.unknown(8.8)]}]
    sound = kit.run(SOUND, "sound", plates=plates).tables["permittivity"]
    spoilt = kit.run(SOUND, plates=plates, simulate={"faults": {"phase_step": 4}})
    assert sound["reliable"].any()
    assert not spoilt.tables["permittivity"]["reliable"].any()


def test_a_job_without_findings_still_writes_their_table():
    result = kit.job(analysis="wall", frequency="10 GHz", layers=[kit.layer(2.1, 0, 5)])
    assert Path("out/findings.csv").read_text("utf-8").startswith("code,level,text\n")
    assert (result.trusted, result.warnings) == (True, [])
