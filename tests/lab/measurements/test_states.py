"""Plans that vary the simulated bias, which steers the antenna by 20° at 10 V."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import lab
from lab.reports.figures import png
from procedures.record import Record, RecordError
from tests.kit import PLATES, SCAN, plan, run, slab, until
from tests.test_docs import blocks

BIASED = SCAN | {
    "sweep": {"frequency": "10 GHz", "power": "0 dBm"},
    "polarizations": ["x"],
    "probe": {"gain": "1.76 dBi"},
    "gain": "direct",
    "vary": {"bias": ["0 V", "2500 mV"]},
    "reference": {"redo": False},
}


def codes(result):
    return [finding.code for finding in result.findings]


def sweeps_stored(folder):
    try:
        with Record(Path(folder)) as record:
            return record.done
    except RecordError:
        return 0


def test_the_manuals_scan_per_bias_survives_a_kill(unanalysed):
    script, own_functions = blocks("settings.md", "python")
    assert len(script.splitlines()) <= 15
    with subprocess.Popen([sys.executable, "-c", script]) as first:
        until(lambda: sweeps_stored("steering") > 300)  # in the second state
        first.kill()
    killed = lab.open_run("steering")
    assert (killed.state, killed.partial) == ("interrupted", True)
    partial = lab.analyze(killed)
    assert (partial.trusted, list(partial.tables["summary"]["bias_v"][:2])) == (False, [0, 4])

    exec(script, names := {})
    result, data = names["result"], names["run"].dataset()
    assert result.trusted
    summary = result.tables["summary"]
    steered = np.degrees(np.arcsin(np.sin(np.radians(20)) * summary["bias_v"] / 10))
    # The elements' own pattern pulls a small array's peak a little towards boresight.
    assert summary["peak_theta_deg"] == pytest.approx(steered, abs=1.5)
    assert data.current.values == pytest.approx(data.bias.values / 200e3, abs=1e-7)
    assert data.sizes["sweep"] == killed.total

    exec(own_functions, names)
    assert {entry.readings["case"] for entry in names["run"].entries} == {25, 28}
    assert names["heater"] == {"watts": 0}


def test_the_drift_is_carried_from_state_to_state():
    steady = run(BIASED, "steady").tables["summary"]
    drift = {"gain_drift": {"size": "1 dB"}}
    result = run(BIASED, "drifting", simulate={"faults": drift})
    assert np.ptp(result.tables["drift"]["gain_db"]) > 0.8
    assert list(result.tables["summary"]["bias_v"]) == [0, 2.5]
    assert result.tables["summary"]["gain_dbi"] == pytest.approx(steady["gain_dbi"], abs=0.02)
    assert not {"state-without-effect", "swap-unchecked", "suspect-sweeps"} & {*codes(result)}
    for plot, begins in zip(result.plots, ("All states together", "The figures of"), strict=False):
        assert plot.caption.startswith(begins)
        assert png(plot).startswith(b"\x89PNG")


@pytest.mark.parametrize(("returns", "code"), [(True, "suspect-sweeps"), (False, "swap-unchecked")])
def test_a_jump_between_two_states_is_told(returns, code):
    first_state = lab.check(BIASED | {"vary": None}, sim=True).sweeps
    faults = {"gain_step": {"sweep": first_state + 2, "size": "1 dB"}}
    reference = {"redo": False, "return_to_first_state": returns}
    result = run(BIASED, simulate={"faults": faults}, reference=reference)
    assert code in codes(result)
    assert set(result.tables["flags"]["reason"]) == ({"scene not tied"} if returns else set())


def test_plates_are_calibrated_in_each_state():
    keys = {"vary": {"bias": ["5 V", "0 V"]}, "log": "current"}
    result = run(PLATES, "tuned", simulate={"tuning": "20 %"}, **keys)
    rows = result.tables["transmission"]
    for bias, eps in ((0, 2.1), (5, 2.31)):
        own = rows["bias_v"] == bias
        _, true = slab([(eps * (1 - 0.0002j), 0.0088)], rows["frequency_hz"][own])
        assert rows["phase_deg"][own] == pytest.approx(np.angle(true, deg=True), abs=0.2)
    assert (result.trusted, "state-without-effect" in codes(result)) == (True, False)
    assert "state-without-effect" in codes(run(PLATES, "deaf", **keys))
    with pytest.raises(lab.InputError, match="cannot be corrected"):
        lab.analyze("tuned", correct={"vary.bias": ["6 V", "0 V"]})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"vary": {"bias": ["0", "4"]}}, "vary.bias gives plain numbers, but .* takes V"),
        ({"vary": {"bias": ["4 mA"]}}, "vary.bias gives A, but .* takes V"),
        ({"vary": {"bias": ["0 V", "4"]}}, "line .*mixes V and bare numbers"),
        ({"vary": {"bias": ["11 V"]}}, "11 V, outside its range of 0 V to 10 V"),
        ({"vary": {"z": ["0 mm", "5 mm"]}}, "z, which places this scan's probe"),
        ({"vary": {"turntabel": ["0 deg"]}}, "Did you mean the axis turntable"),
        ({"log": ["bias"]}, "bias, which is no reading"),
        ({"vary": {"current": ["1 mA"]}}, "belongs under log"),
        ({"vary": {"power": ["0 dBm"]}}, "takes from `sweep`"),
        ({"bias": "4 V"}, "bias is not a key here. A setting goes under vary"),
        ({"pose": {"bias": "4 V"}}, "under vary"),
        ({"wait_for": {"temperature": {"within": "1 V", "for": "1 s"}}}, "within gives V"),
        ({"wait_for": {"temperature": {"within": "1 K", "for": "2 h"}}}, "timeout must be longer"),
    ],
)
def test_a_slip_is_named(keys, message):
    with pytest.raises(lab.InputError, match=message):
        lab.check(plan(BIASED, **keys), sim=True)
