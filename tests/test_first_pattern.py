"""The commands of docs/first-pattern.md, on a simulator that keeps running between them."""

import io
import re
import sys
from pathlib import Path

import pytest

import lab
from tests.test_docs import blocks

PAGE = "first-pattern.md"
NUMBER = r"[-−]?\d+(?:\.\d+)?"


def numbers(text):
    return [float(number.replace("−", "-")) for number in re.findall(NUMBER, text)]


def assert_shown(shown, output, tolerance):
    """Each line of the page is in the output, but for the noise on its numbers."""
    for line in shown.splitlines():
        pattern = NUMBER.join(map(re.escape, re.split(NUMBER, line)))
        assert numbers(re.search(pattern, output)[0]) == pytest.approx(numbers(line), abs=tolerance)


def test_the_first_pattern_can_be_followed(command, simulated_bench, monkeypatch, unanalysed):
    real_bench, plan = blocks(PAGE, "yaml")
    zero, alignment, result = blocks(PAGE, "text")
    Path("real.yaml").write_text(real_bench, "utf-8")
    Path("horn.yaml").write_text(plan, "utf-8")
    bench = simulated_bench("horn.yaml")
    Path("bench.yaml").write_text(bench.bench_file)
    monkeypatch.setattr(sys, "stdin", io.StringIO("+\x1b[Czq"))

    outputs = {}
    for line in "".join(blocks(PAGE, "sh")).splitlines():
        _, verb, *arguments = line.split()
        status, outputs[verb] = command(verb, *arguments)
        assert status == 0, outputs[verb]
        if verb == "jog":
            assert zero in outputs[verb]
            old = "travel: [-500 mm, 500 mm], zero: -510 mm"
            Path("bench.yaml").write_text(bench.bench_file.replace(old, zero[4:].strip(), 1))
        if verb == "align":
            pasted = [key.strip() for key in outputs[verb].splitlines()[-2:]]
            Path("horn.yaml").write_text(plan + "\n".join(pasted), "utf-8")

    first, *_, last = map(float, re.findall(r"(\S+) dB, ", outputs["jog"]))
    assert last - first == pytest.approx(24, abs=2)
    assert_shown(alignment, outputs["align"], 2)
    assert lab.check("horn.yaml", "real.yaml").warnings == []
    analysed = lab.analyze("horn")
    assert (analysed.trusted, analysed.warnings) == (True, [])
    assert analysed.tables["summary"]["directivity_dbi"] == pytest.approx(
        numbers(result)[0], abs=0.05
    )
    # What align foresaw is what the scan's report says.
    report = {
        finding.code: numbers(finding.text)[0]
        for finding in analysed.findings
        if finding.code in ("edge-level", "noise-floor")
    }
    foreseen = re.search(r"about (\d+) dB.\n.* will be (\d+) dB", outputs["align"]).groups()
    assert float(foreseen[0]) == pytest.approx(report["noise-floor"], abs=3)
    assert float(foreseen[1]) == pytest.approx(report["edge-level"], abs=1)
