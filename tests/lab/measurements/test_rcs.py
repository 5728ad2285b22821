from dataclasses import replace
from types import SimpleNamespace

import miepython
import numpy as np
import pytest

import lab
from analysis import Scan
from analysis.patterns.directions import Directions
from analysis.patterns.probes import IdealProbe
from analysis.scattering.field import BistaticRange, ScatteredField
from analysis.scattering.sphere import PlaneWave, sphere_field
from tests import kit

K = 2 * np.pi * 1e10 / kit.C
ROOM = {
    "procedure": "bistatic-scan",
    "sweep": {"start": "10 GHz", "stop": "10 GHz", "points": 1, "power": "0 dBm"},
    "sector": "30 deg",
    "distance": "90 mm",
    "target_size": "50 mm",
    "illumination": {"direction": [1, 0, 0], "polarization": [0, 1, 0]},
    "sphere": {"slot": 2, "diameter": "44 mm"},
    "target": {"slot": 3},
}


def mie(diameter, outward, direction=(1, 0, 0), polarization=(0, 1, 0)):
    """By miepython, for a very good conductor."""
    cosine = outward @ direction
    across, along = miepython.S1_S2(1e3 - 1e3j, K * diameter / 2, cosine, norm="wiscombe")
    in_plane = (outward @ polarization) ** 2 / (1 - cosine**2)
    return 4 * np.pi / K**2 * (np.abs(along) ** 2 * in_plane + np.abs(across) ** 2 * (1 - in_plane))


@pytest.mark.parametrize("diameter", [0.005, 0.03, 0.2])
def test_the_mie_series_agrees_with_miepython(diameter):
    u, v = np.random.default_rng(0).uniform(-0.7, 0.7, (2, 40))
    direction, polarization = np.array([0.6, 0, -0.8]), np.array([0.48, 0.8, 0.36])
    field = sphere_field(K, diameter, PlaneWave(direction, polarization), Directions.ahead(u, v))
    expected = mie(
        diameter, np.column_stack([u, v, np.sqrt(1 - u**2 - v**2)]), direction, polarization
    )
    assert (np.abs(field) ** 2).sum(axis=0) == pytest.approx(expected, rel=0.02)


@pytest.mark.draws
def test_a_second_sphere_on_the_simulator_is_within_a_third_of_a_decibel():
    target = {"spheres": [{"diameter": "28 mm", "at": ["6 mm", "-4 mm", "0 mm"]}]}
    lab.run(kit.plan(ROOM, simulate={"target": target}), out="run", sim=True)
    rows = np.genfromtxt("run/results/rcs.csv", delimiter=",", names=True)
    rows = rows[rows["valid"] == 1]
    assert np.abs(rows["theta_deg"]).max() >= 30
    assert rows["rcs_dbsm"] == pytest.approx(
        10 * np.log10(mie(0.028, kit.directions(rows))), abs=0.3
    )
    in_plane = rows["phi_deg"] == 0
    assert (rows["cross_dbsm"][in_plane] < rows["co_dbsm"][in_plane] - 35).all()


def test_a_preset_analyser_does_not_hold_the_simulator_up_with_a_sphere_at_67_ghz(simulated_bench):
    world = simulated_bench(kit.plan(ROOM))._world
    scene = replace(world.scene, lighting=None)  # which S11 must not ask for
    assert np.isfinite(scene.response(np.array([67e9]), {}, ["S11"])).all()


def test_an_operator_swaps_and_turns_a_pair_of_points():
    points = [{"rcs": "-30 dBsm", "at": [f"{x} mm", "0 mm", "0 mm"]} for x in (-20, 20)]
    scene = {"controller": "manual", "target": {"points": points}}
    result = kit.run(ROOM, polarizations=["y"], angles=["0 deg", "25 deg"], simulate=scene)
    assert lab.open_run("run").instruments["controller changer"] == "an operator"
    rows = result.tables["rcs"]
    own = rows["valid"] & (rows["phi_deg"] == 0)
    turn = np.radians(rows["turntable_deg"])
    half = 0.02 * np.column_stack([np.cos(turn), 0 * turn, -np.sin(turn)])
    exact = 2 * np.abs(np.cos(K * ((kit.directions(rows) - (1, 0, 0)) * half).sum(axis=1)))
    assert 10 ** ((rows["rcs_dbsm"][own] + 30) / 20) == pytest.approx(exact[own], abs=0.1)
    summary = result.tables["summary"]
    assert (summary["older_valid_angle_deg"] > summary["valid_angle_deg"]).all()


@pytest.mark.parametrize("noise", [0, 0.005])
def test_a_small_scatterer_has_no_ripple_from_the_border(noise):
    x, y, place = np.arange(-11, 12) * 0.014, np.arange(-10, 12) * 0.013, (0.015, -0.01, 0.012)
    apart = np.sqrt((x[:, None] - place[0]) ** 2 + (y - place[1]) ** 2 + (0.09 - place[2]) ** 2)
    field = np.exp(-1j * K * apart) / apart + kit.noise(noise / 0.09, apart.size).reshape(23, 22)
    u, v = np.random.default_rng(0).uniform(-0.35, 0.35, (2, 50))
    outward = np.array([u, v, np.sqrt(1 - u**2 - v**2)])
    setup = BistaticRange(IdealProbe(), PlaneWave(*np.eye(3)[:2]), 0.35)
    far = ScatteredField.alone(
        setup, Scan(x, y, 0.09, 1e10, {"y": field}, axes=("x", "y")), 0.05
    ).far
    assert far.readings(Directions(*outward))[1] == pytest.approx(
        np.exp(1j * K * (place @ outward)), abs=0.015
    )


def test_a_job_refuses_scans_on_different_grids():
    def scan(name, count):
        x, y = np.meshgrid(np.arange(count) * 0.01, np.arange(5) * 0.01)
        return kit.scan_table(name, x, y, {"y": x + 1j})

    keys = {key: ROOM[key] for key in ("distance", "target_size", "illumination")}
    files = {"target": scan("a.csv", 6), "background": scan("b.csv", 6)}
    with pytest.raises(lab.InputError, match="share their grid"):
        kit.job(
            analysis="rcs",
            frequency="10 GHz",
            sphere={"file": scan("c.csv", 7), "diameter": "4 cm"},
            **files,
            **keys,
        )


def test_the_budget_covers_what_a_weak_signal_does():
    keys = ROOM | {"sector": "15 deg", "polarizations": ["y"]}
    truth = kit.run(keys, "strong").tables
    weak = kit.run(keys, sweep=ROOM["sweep"] | {"power": "-30 dBm"}).tables
    found, wanted = (
        10 ** ((tables["rcs"]["co_dbsm"] - truth["summary"]["peak_rcs_dbsm"]) / 20)
        for tables in (weak, truth)
    )
    error = np.abs(found - wanted)[truth["rcs"]["valid"]].max()
    stated = 10 ** (weak["budget"]["level_db"][-1] / 20)
    assert stated / 10 < error < 3 * stated


def test_a_room_that_holds_only_noise_stops_nothing(simulated_bench):
    keys = ROOM | {"sector": "15 deg", "polarizations": ["y"]}
    truth = kit.run(keys, "lit").tables["summary"]["peak_rcs_dbsm"]
    bench = simulated_bench("plan.yaml")
    room = bench._world.scene

    def scattered(frequency, pose, parameters):
        empty = pose | {"changer": 0 * pose["changer"]}
        return room.response(frequency, pose, parameters) - room.response(
            frequency, empty, parameters
        )

    bench._world.scene = SimpleNamespace(axes=room.axes, response=scattered)
    lab.run("plan.yaml", bench, "quiet")
    result = lab.analyze("quiet")
    assert result.trusted
    assert result.tables["summary"]["peak_rcs_dbsm"] == pytest.approx(truth, abs=0.05)
