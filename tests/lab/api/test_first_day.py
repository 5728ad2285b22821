"""Doctor, home and move, the wire log, ports, other packages, and the window."""

import os
import re
import socket
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from serial.tools import list_ports

import lab
from drivers import BenchError, Fault
from drivers.links import ports
from lab import registry
from lab.testing import replayed
from tests import kit


def saved(bench, old="", new=""):
    Path("bench.yaml").write_text(bench.bench_file.replace(old, new))
    return "bench.yaml"


@pytest.mark.parametrize(
    ("vna", "controller"),
    [("pna", "grbl"), ("nanovna", "velmex"), ("librevna", "esp"), ("znb", "zaber")],
)
def test_the_doctor_finds_a_sound_bench_sound_and_moves_nothing(
    vna, controller, command, simulated_bench
):
    bench = simulated_bench(kit.plan(kit.PLATES, simulate={"vna": vna, "controller": controller}))
    status, output = command("doctor", "--bench", saved(bench))
    assert (status, output.count("Found "), "One sweep of S21" in output) == (0, 7, True)
    assert not any(bench.position.values())
    assert bench.rf_on == (vna == "nanovna")


def test_a_simulated_probe_below_its_cutoff_gives_noise(command, simulated_bench):
    bench = simulated_bench(kit.plan(kit.SCAN, probe="wr90"))
    bench._analyser.receiver.stop = 1.1e9  # the doctor keeps to the band that it finds
    status, output = command("doctor", "--bench", saved(bench))
    assert (status, "little more than noise" in output) == (0, True)


def test_the_doctor_names_the_settings_that_bite(command, simulated_bench):
    bench = simulated_bench(kit.plan(kit.PLATES))
    scanner = bench._controllers[0]
    scanner.settings.update({1: 25, 13: 1, 22: 0, 110: 600})
    scanner.interpreter._g54[0] = 5.0
    status, output = command("doctor", "--bench", saved(bench))
    assert status == 1
    for words in (
        "FIX The motors are released",
        "inches",
        "Homing is off",
        "work offset",
        "FIX $110",
    ):
        assert words in output


def test_each_failure_to_connect_has_its_own_advice(command):
    with socket.socket() as closed, socket.create_server(("127.0.0.1", 0)) as mute:
        closed.bind(("127.0.0.1", 0))
        refusing, silent = closed.getsockname()[1], mute.getsockname()[1]
        ports_ = {
            "a": "/no/such/port",
            "b": f"socket://127.0.0.1:{silent}",
            "c": "usb:NONE",
            "d": "sockit://x",
        }
        for address, words in (
            (f"TCPIP::127.0.0.1::{refusing}::SOCKET", "Nothing listens"),
            (f"TCPIP::127.0.0.1::{silent}::SOCKET", "did not answer in time"),
            ("vna", "no VISA address"),
        ):
            axis = {"channel": "X", "travel": ["0 mm", "9 mm"], "speed": "1 mm/s"}
            kit.write_yaml(
                Path("bench.yaml"),
                {
                    "analyser": {
                        "driver": "pna",
                        "address": address,
                        "max_power": "0 dBm",
                        "timeout": "0.1 s",
                    },
                    "controllers": {
                        n: {"driver": "grbl", "port": p, "timeout": "0.1 s"}
                        for n, p in ports_.items()
                    },
                    "axes": {
                        role: axis | {"controller": n}
                        for role, n in zip(("x", "y", "z", "changer"), ports_, strict=True)
                    },
                },
            )
            status, output = command("doctor", "--bench", "bench.yaml")
            assert (status, words in output) == (1, True)
    for words in ("no such port", "the baud rate", "USB serial number NONE", "no serial port"):
        assert words in output


def test_a_port_is_found_by_its_usb_serial_number_but_never_guessed(monkeypatch):
    present = [("/dev/a", "FT1"), ("/dev/b", None), ("/dev/c", "X"), ("/dev/d", "X")]
    monkeypatch.setattr(
        list_ports,
        "comports",
        lambda: [SimpleNamespace(device=d, serial_number=s) for d, s in present],
    )
    assert ports.resolve("usb:ft1") == "/dev/a"
    with pytest.raises(Fault, match=r"/dev/a \(usb:FT1\), /dev/b"):
        ports.resolve("usb:FT2")
    with pytest.raises(BenchError, match="fits /dev/c and /dev/d"):
        ports.resolve("usb:X")


def test_home_and_move_keep_to_the_limits(command, simulated_bench):
    bench = simulated_bench(kit.plan(kit.SCAN), allow_homing=False)
    file = ("--bench", saved(bench))
    assert command("move", "x=10mm", *file)[0] == 1
    status, output = command("move", "x=2m", "--home", *file)
    assert (status, "outside its travel" in output) == (2, True)
    assert not any(bench.position.values())
    status, output = command("home", "x", *file)
    told = re.search("--position (.*)", output)[1]
    assert told == "x=507mm,y=507mm,polarization=107deg"
    assert command("move", "x=10mm", "y=-1in", "--position", told, *file)[0] == 0
    assert (bench.position["x"], bench.position["y"]) == pytest.approx((0.01, -0.0254), abs=1e-5)


def test_a_bench_of_hands_needs_one_word_for_each_axis():
    Path("bench.yaml").write_text(
        "analyser: {driver: ena, address: vna, max_power: 0 dBm}\n"
        "axes: {changer: manual, x: manual, y: manual, polarization: manual}"
    )
    assert [lab.check(kit.plan(p), "bench.yaml").sweeps > 12 for p in (kit.PLATES, kit.SCAN)] == [
        True
    ] * 2
    with pytest.raises(lab.InputError, match="needs x and y on motors"):
        lab.check(kit.plan(kit.SCAN, mode="fly"), "bench.yaml")


@pytest.mark.parametrize(
    "simulate", [{"faults": {"queued_error": 2}}, {"vna": "nanovna", "controller": "zaber"}]
)
def test_a_wire_log_replays_without_the_bench(simulate, command):
    plan = kit.plan(kit.PLATES, repeats=1, simulate=simulate)
    assert command("run", plan, "--sim", "--out", "run", "--wire-log", "wire.log")[0] == 0
    with replayed("wire.log") as bench:
        again = lab.run(plan, bench, "again")
    assert np.array_equal(again.dataset().S21, lab.open_run("run").dataset().S21)
    other = kit.plan(kit.PLATES, sweep=kit.PLATES["sweep"] | {"if_bandwidth": "50 Hz"})
    Path("wire.log").write_text(Path("wire.log").read_text().replace("2.0 s", "0.1 s"))
    with pytest.raises(AssertionError, match="where the log has"), replayed("wire.log") as bench:
        lab.run(other, bench, "other")


def test_another_package_adds_a_driver_and_a_procedure(monkeypatch, tmp_path, simulated_bench):
    info = tmp_path / "quietzone_example-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: quietzone-example\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[quietzone.controllers]\nsmall-esp = quietzone_example:SmallESP\n"
        "[quietzone.procedures]\ncircle = quietzone_example:Circle\n"
    )
    keys = {
        "procedure": "circle",
        "sweep": kit.SCAN["sweep"],
        "parameters": {"radius": "40 mm", "count": 8},
    }
    with monkeypatch.context() as installed:
        installed.syspath_prepend(tmp_path)
        installed.syspath_prepend(kit.ROOT / "tests/plugin")
        bench = simulated_bench(
            kit.plan(keys, simulate={"controller": "esp"}), faults={"reboot": 4}
        )
        data = lab.run(
            "plan.yaml", saved(bench, "driver: esp", "driver: small-esp"), "run"
        ).dataset()
        pressed = simulated_bench("plan.yaml", faults={"emergency_stop": 4})
        with pytest.raises(lab.BenchError, match="reports error 4"):
            lab.run("plan.yaml", saved(pressed, "driver: esp", "driver: small-esp"), "stopped")
        with pytest.raises(lab.InputError, match=r"parameters\.radius: '40' is not a length"):
            lab.check(kit.plan(keys, parameters={"radius": 40}), sim=True)
    registry.load.cache_clear()
    assert np.hypot(data.x_reported, data.y_reported).values == pytest.approx(
        [0, *[0.04] * 8, 0], abs=1e-6
    )
    assert bench.struck == ["reboot"]
    assert lab.analyze("run").title == "Raw sweeps"  # without the package too


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_the_window_runs_a_plan_with_a_live_plot_and_opens_no_port(
    qt, monkeypatch, simulated_bench
):
    from lab.gui import window

    def listening():
        ours = {
            os.path.realpath(fd).rpartition("[")[2][:-1] for fd in Path("/proc/self/fd").iterdir()
        }
        rows = [row.split() for row in Path("/proc/net/tcp").read_text().splitlines()[1:]]
        return {row[1] for row in rows if row[3] == "0A" and row[9] in ours}

    application = window.QtWidgets.QApplication.instance() or window.QtWidgets.QApplication([])
    bench = simulated_bench(kit.plan(kit.SCAN, polarizations=["x"], simulate={"speed": 40}))
    before = listening()
    with window.opened(Path("plan.yaml"), bench, False, Path("runs"), False, None) as shown:
        shown.show()
        shown.inputs.power.setValue(20)
        shown.queue_button.click()
        assert "ceiling" in shown.statusBar().currentMessage()
        shown.inputs.power.setValue(-3)
        shown.queue_button.click()
        [curve] = [c for c in shown.manager.running_experiment().curve_list if c]
        kit.until(
            lambda: (
                application.processEvents()
                or len(curve.getData()[0] if curve.getData()[0] is not None else ()) > 5
            )
        )
        assert listening() == before
        kit.until(lambda: application.processEvents() or not shown.manager.is_running())
        shown.queue_button.click()
        kit.until(lambda: application.processEvents() or bench.moving)
    finished, stopped = map(lab.open_run, sorted(Path("runs").iterdir()))
    assert (finished.state, finished.settings["power"], stopped.state) == (
        "finished",
        -3,
        "stopped",
    )
    assert "-3 dBm" in finished.document("plan.yaml").file.text
    assert not (bench.rf_on or bench.moving)
