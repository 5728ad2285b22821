"""`procedure: grid` on the simulator, against the simulated antenna's own field."""

import numpy as np
import pytest

import lab
from analysis.drift.curve import Drift
from analysis.drift.weak import without_weak_readings
from lab import registry
from lab.api.open_run import Run
from lab.measurements.base.plan import SweepSpec
from lab.measurements.grid.summary import half_power_width
from sim.fields.antenna import Antenna

pytestmark = pytest.mark.usefixtures("unanalysed")
CW = {"frequency": "10 GHz", "power": "0 dBm"}
LINE = {"start": "-100 mm", "stop": "100 mm", "points": 21}


def plan(**keys):
    return {"procedure": "grid", "sweep": CW} | keys


def measured(out="run", **keys):
    return lab.analyze(lab.run(plan(**keys), out=out, sim=True))


def values(result):
    rows = result.tables["grid"]
    return 10 ** (rows["magnitude_db"] / 20) * np.exp(1j * np.radians(rows["phase_deg"]))


def codes(result):
    return [finding.code for finding in result.concerns]


def test_a_cut_on_an_axis_of_ones_own_is_the_antennas_pattern():
    result = measured(
        vary={"elevation": {"start": "-16 deg", "stop": "16 deg", "step": "2 deg"}},
        simulate={"distance": "5 m", "antenna": {"elements": [9, 7]}},
    )
    angles = np.radians(np.arange(-1600, 1601) / 100)
    directions = np.column_stack([0 * angles, np.sin(angles), np.cos(angles)])
    field = np.abs(Antenna.rectangle((0.12, 0.09), (9, 7)).far_field(1e10, directions)[:, 0])
    friis = field * 1.5**0.5 * 0.029979 / (4 * np.pi * 5)
    assert np.abs(values(result)) == pytest.approx(friis[::200], rel=0.02)
    summary = result.tables["summary"]
    assert (codes(result), summary["peak_elevation_deg"][0]) == ([], 0)
    assert summary["width_deg"][0] == pytest.approx(sum(field > field.max() / 2**0.5) / 100, 0.01)


def test_drift_a_slip_and_play_leave_the_cut_as_it_is():
    line = LINE | {"points": 9}
    keys = {"vary": {"y": ["0 mm", "20 mm"], "x": line}, "path": "serpentine"}
    keys["reference"] = {"every": "3 s"}
    sound = measured(**keys)
    for name, fault in {
        "phase_drift": {"size": "5 deg"},  # in 20 s, of which a visit takes three
        "lost_steps": {"sweep": 30, "size": "3 mm", "axis": "x"},
        "backlash": {"size": "1 mm", "axis": "x"},
    }.items():
        result = measured(name, simulate={"faults": {name: fault}}, **keys)
        assert result.trusted, name
        # Drift counts from the first visit, so what came before that turns all phases alike.
        turn = np.exp(1j * np.angle(np.vdot(values(result), values(sound))))
        errors = np.abs(values(result) * turn - values(sound))
        assert errors.max() < 0.01 * np.abs(values(sound)).max(), name


@pytest.mark.draws
def test_repeats_keep_their_period_and_their_drift():
    keys = {"repeats": 5, "every": "10 min", "log": "temperature"}
    assert lab.check(plan(**keys), sim=True).seconds == pytest.approx(2400, abs=1)
    result = measured(simulate={"faults": {"phase_drift": {"size": "20 deg"}}}, **keys)
    assert np.diff(result.tables["grid"]["time_s"]) == pytest.approx(600, abs=1)
    assert result.tables["summary"]["phase_span_deg"] == pytest.approx(20, abs=0.5)
    assert np.ptp(result.tables["readings"]["temperature_degc"]) == pytest.approx(2, abs=0.1)
    assert (codes(result), len(result.plots)) == ([], 2)


def test_a_null_at_the_middle_does_no_harm_and_a_dead_reference_names_the_key():
    turns = {"polarization": ["-90 deg", "-45 deg", "0 deg", "45 deg", "90 deg"]}
    result = measured(vary=turns, simulate={"antenna": {"polarization": "y"}})
    assert (codes(result), result.tables["grid"]["reliable"].tolist()) == ([], [1, 1, 0, 1, 1])
    crossed = {"vary": {"x": ["-20 mm", "0 mm", "20 mm"]}, "pose": {"polarization": "90 deg"}}
    with pytest.raises(lab.BenchError, match=r"reference\.at"):
        measured("crossed", **crossed)
    assert lab.run(
        plan(reference={"at": {"polarization": "0 deg"}}, **crossed), out="moved", sim=True
    ).done


def test_what_changes_nothing_is_told():
    stand_in = {"phase": {"range": ["0 deg", "90 deg"], "safe": "0 deg"}}
    result = measured(
        vary={"phase": ["0 deg", "90 deg"], "x": LINE | {"points": 3}},
        simulate={"faults": {"stuck_axis": {"axis": "x"}}, "settings": stand_in},
    )
    assert codes(result) == ["axis-not-moving", "state-without-effect"]
    assert result.tables["grid"]["varied_phase_deg"].tolist() == [0, 0, 0, 90, 90, 90]
    assert not result.tables["grid"]["reliable"].any()


def test_a_log_of_noise_is_doubted():
    crossed = {"polarization": "90 deg"}
    assert codes(measured(repeats=9, every="1 s", pose=crossed)) == ["signal-near-noise"]


def test_a_weak_reference_puts_no_noise_into_the_correction():
    log_gain = np.array([[0, 0, 0, 0], [0.1j, 2 + 1j, -1 + 3j, 0.5j]])
    drift = Drift(
        np.arange(2.0),
        log_gain,
        log_gain[:, 0],
        [None] * 2,
        [None],
        np.zeros(1),
        np.array([1e-4, 1, 1, 1]),
    )
    mended = without_weak_readings(drift, traces=2)
    assert mended.log_gain[1] == pytest.approx([0.1j, 0.1j, 0, 0], abs=1e-6)
    assert mended.noise == pytest.approx([1e-4, 0.05, 0.1, 0.1], rel=1e-3)


@pytest.mark.parametrize("offset", [0, 0.2, 0.5])
def test_a_width_is_right_or_absent(offset):
    for step in np.arange(0.05, 1, 0.01):
        places = (np.arange(-40, 41) + offset) * step
        width = half_power_width(places, 2 ** (-2 * places**2))
        assert abs(width - 1) < 0.1 or (np.isnan(width) and step > 0.3)


@pytest.mark.parametrize("vna", registry.INSTRUMENTS["analysers"])
def test_every_analyser_measures_one_frequency(vna):
    keys = plan(sweep=CW | {"frequency": "1 GHz"}, simulate={"vna": vna})
    run = lab.run(keys, out="run", sim=True)
    assert isinstance(run, Run)
    assert run.frequencies.tolist() == [1e9]
    assert 0.1 < abs(run.dataset(grid=True).S21.item()) < 1


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"x": LINE}, "x goes under vary"),
        ({"vary": {"x": LINE}, "pose": {"x": "0 mm"}}, "pose holds x still"),
        ({"vary": {"frequency": ["1 GHz"]}}, "under sweep"),
        ({"vary": {"polarisation": ["0 deg"]}}, "Did you mean the axis polarization"),
        ({"vary": {"x": ["0 V"]}}, "takes lengths"),
        ({"vary": {"bias": ["0 V", "99 V"]}}, "outside its range"),
        ({"vary": {"x": LINE}, "reference": {"x": "0 mm"}}, "takes x under at"),
        ({"vary": {"x": LINE}, "reference": {"at": {"y": "0 mm"}}}, "neither vary nor pose"),
        ({"vary": {"x": LINE}, "reference": {"at": {"x": "5 deg"}}}, "needs a unit like"),
        ({"vary": {"x": LINE}, "reference": {"at": {"x": "900 mm"}}}, "outside its travel"),
        ({"every": "1 min"}, "give repeats too"),
        ({"repeats": 10**7}, "above the limit"),
        ({"sweep": CW | {"points": 201}}, "one frequency is one point"),
        ({"sweep": CW | {"start": "9 GHz"}}, "frequency or start"),
        ({"sweep": CW | {"frequency": ["1 GHz", "2 GHz", "4 GHz"]}}, "equal steps"),
        ({"sweep": {"start": "9 GHz", "points": 11, "power": "0 dBm"}}, "stop is missing"),
        ({"sweep": {"start": "9 GHz", "stop": "10 GHz", "power": "0 dBm"}}, "points is missing"),
        ({"sweep": "10 GHz"}, "such as {frequency"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_slip_is_named(keys, words):
    with pytest.raises(lab.InputError, match=words):
        lab.check(plan(**keys), sim=True)


@pytest.mark.parametrize(
    ("given", "gigahertz"),
    [
        ({"frequency": 1e10, "points": 1}, [10]),
        ({"frequency": ["11 GHz", "9 GHz", "10 GHz"]}, [9, 10, 11]),
        ({"start": "10 GHz"}, [10]),
        ({"start": "10 GHz", "stop": "10000 MHz"}, [10]),
    ],
)
def test_the_short_forms_of_a_sweep(given, gigahertz):
    sweep = SweepSpec.model_validate(given | {"power": "0 dBm"})
    assert (sweep.frequencies / 1e9).tolist() == gigahertz
