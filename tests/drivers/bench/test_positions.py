"""A position is trusted only where homing or a plausible word has established it."""

import os
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import lab
from drivers.errors import UnsafeError
from drivers.motion import stops, zaber_flags
from drivers.motion.esp import ESP
from drivers.protocols import Connection
from sim.wire.clock import SimClock
from tests import kit

SWEEP = kit.SCAN["sweep"]
GRBLS = ("grbl", "grblhal", "fluidnc")
POLLED = ("velmex", "esp", "zaber")
ORIGIN = {"x": "0 mm", "y": "0 mm", "polarization": "0 deg"}


@pytest.fixture
def start(simulated_bench):
    def start(controller, *edits, **options):
        bench = simulated_bench(kit.plan(kit.SCAN, simulate={"controller": controller}), **options)
        text = bench.bench_file
        for old, new in edits:
            assert old in text
            text = text.replace(old, new, 1)
        Path("bench.yaml").write_text(text)
        return bench, bench._controllers[0]

    return start


def go(folder="run", home=False, position=None, **pose):
    with lab.session("bench.yaml", folder, SWEEP, home=home, position=position) as session:
        session.move(**pose)


def degrees(bench):
    bench._world.clock.sleep(1)  # the mast rings after a move
    return np.degrees(bench.position["polarization"])


@pytest.mark.parametrize("origin_at_home", [False, True])
@pytest.mark.parametrize("controller", GRBLS)
def test_an_axis_outside_the_homing_cycle_needs_a_position(controller, origin_at_home, start):
    bench, scanner = start(controller, faults={"partial_homing": 0})
    scanner.interpreter.origin_at_home = origin_at_home
    for folder in ("first", "second"):
        with pytest.raises(UnsafeError, match=r"polarization is not known.*polarization=0deg"):
            go(folder, home=True, polarization=0.0)
        assert degrees(bench) == pytest.approx(0, abs=1e-3)
    go(home=True, position={"polarization": "0 deg"}, x=0.1, polarization="30 deg")
    pulled_off = 0.003 if origin_at_home else 0
    assert bench.position["x"] == pytest.approx(0.1 - pulled_off, abs=1e-5)
    assert degrees(bench) == pytest.approx(30, abs=0.01)


def test_an_axis_that_already_stands_at_home_is_homed_all_the_same(start, command):
    bench, _ = start("grbl")
    Path("bench.yaml").write_text(bench.bench_file)
    for _ in range(2):
        places = command("home", "x", "--bench", "bench.yaml")[1].split()[-1].split(",")
        assert {place.partition("=")[0] for place in places} == set(ORIGIN)


def test_homing_wins_over_a_position_for_an_axis_in_the_cycle(start):
    bench, _ = start("grbl")
    go(home=True, position={"polarization": "50 deg"}, x=0.0, polarization=0.0)
    assert degrees(bench) == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("controller", POLLED)
def test_a_search_for_a_missing_switch_ends_after_the_travel(controller, start):
    bench, _ = start(controller, faults={"partial_homing": 0})
    with pytest.raises(UnsafeError, match=r"found no switch.*homes: false"):
        go(home=True, x=0.0)
    assert 200 < -degrees(bench) < 300  # it is 210° from a switch's place to the far end
    assert not bench.moving


@pytest.mark.parametrize("controller", POLLED)
def test_an_axis_that_is_given_a_position_is_left_out_of_the_homing(controller, start):
    bench, _ = start(controller, faults={"partial_homing": 0})
    go(home=True, position={"polarization": "0 deg"}, x=0.1, polarization="-90 deg")
    assert (bench.position["x"], degrees(bench)) == pytest.approx((0.1, -90), abs=0.04)


def test_an_axis_without_a_switch_is_refused_before_anything_moves(start, command):
    bench, _ = start("velmex", ("polarization: {", "polarization: {homes: false, "))
    with pytest.raises(UnsafeError, match="homing does not locate it"):
        go(home=True, x=0.0, polarization=0.0)
    assert not any(bench.position.values())
    status, output = command("home", "--bench", "bench.yaml")
    assert (status, "does not locate polarization" in output, degrees(bench)) == (0, True, 0)


def test_after_a_reboot_homing_does_not_stand_in_for_the_operators_word(start):
    bench, _ = start("grbl", faults={"partial_homing": 0, "reboot": 9})
    with pytest.raises(UnsafeError, match="polarization is not known"):
        lab.run("plan.yaml", bench, "run", home=True, position={"polarization": "0 deg"})
    assert abs(bench.position["x"]) < 0.06


def test_a_stock_grbl_without_a_z_switch_says_how_to_rebuild_it(start):
    bench, _ = start("grbl")
    bench._world.carriages["polarization"].has_switches = False
    with pytest.raises(UnsafeError, match=r"ALARM:9.*searches for Z first.*HOMING_CYCLE_0"):
        go(home=True, x=0.0)
    assert bench.position["x"] == 0


def test_a_startup_line_does_not_upset_homing(start):
    bench, scanner = start("grbl")
    scanner.interpreter.startup_line = "G21G54"
    go(home=True, x=0.1)
    assert bench.position["x"] == pytest.approx(0.1, abs=1e-5)
    assert [text for _, text in lab.open_run("run").events if "Trying again" in text] == []


def test_positive_machine_space_is_sound(start, command):
    zeros = [("zero: -510 mm", "zero: 507 mm")] * 2 + [("zero: -110 deg", "zero: 107 deg")]
    bench, scanner = start("grbl", *zeros)
    scanner.interpreter.origin_at_home = True
    scanner.settings.update({20: 1, 23: 7})
    assert command("doctor", "--bench", "bench.yaml")[0] == 0
    go(home=True, x=0.005, y=0.005)
    assert (bench.position["x"], bench.position["y"]) == pytest.approx((0.005, 0.005), abs=1e-5)


def test_soft_limits_that_would_refuse_a_scan_after_a_position_refuse_it_at_once(start):
    bench, scanner = start("grbl")
    scanner.settings[20] = 1
    with pytest.raises(lab.InputError, match=r"not homed.*--home.*\$20=0"):
        lab.run("plan.yaml", bench, "run", position=ORIGIN)
    assert not any(bench.position.values())
    go("within", position=ORIGIN, x=-0.005)
    assert bench.position["x"] == pytest.approx(-0.005, abs=1e-5)


def test_a_grblhal_that_demands_homing_says_so(start):
    bench, scanner = start("grblhal")
    scanner.settings[22] = 5
    with pytest.raises(lab.BenchError, match=r"error:46: it demands homing.*--home"):
        go(position=ORIGIN, x=0.005)
    assert not any(bench.position.values())


def test_reports_that_grblhal_sends_unasked_do_not_spoil_a_fly_scan(start):
    bench, scanner = start("grblhal")
    scanner.settings[481] = 200
    scanner.reboot()
    run = lab.run(kit.plan(kit.SCAN, mode="fly", polarizations=["x"]), bench, "run")
    assert [text for _, text in run.events if "Trying again" in text] == []
    assert any(entry.step.speed for entry in run.entries)


@pytest.mark.parametrize(
    ("position", "words"),
    [
        ({"x": "5 m"}, "far outside its travel"),
        ({"polarization": 90}, "far outside its travel"),  # radians
        ({"x": "450 mm", "y": "450 mm"}, "inside the keep-out box 'feed'"),
    ],
)
def test_a_position_that_cannot_be_true_is_refused_before_a_run_begins(position, words, start):
    box = "keep_out: [{name: feed, x: [400 mm, 500 mm], y: [400 mm, 500 mm]}]\nslots:"
    start("grbl", ("slots:", box))
    with pytest.raises(lab.InputError, match=words):
        go(position=position, x=0.0)
    assert not Path("run").exists()


@pytest.mark.parametrize("controller", ["grblhal", "zaber"])
def test_a_position_that_a_homed_controller_contradicts_is_refused(controller, start):
    bench, _ = start(controller)
    go(home=True, x=0.1)
    with pytest.raises(lab.InputError, match="is homed and has it at 100 mm"):
        go("stale", position={"x": "0 mm"}, x=0.05)
    go("right", position={"x": "100 mm"}, x=0.05)
    assert bench.position["x"] == pytest.approx(0.05, abs=1e-5)


def test_a_zaber_that_is_given_a_position_reaches_all_its_travel(start):
    bench, _ = start("zaber")
    bench._world.carriages["x"].place(0, -400.0)
    go(position={"x": "-400 mm"}, x=0.5)
    assert bench.position["x"] == pytest.approx(0.5, abs=1e-5)


def test_a_limit_is_seen_behind_the_flag_of_a_stage_that_was_not_homed(start):
    bench, _ = start("zaber")
    bench._world.carriages["x"].place(0, 400.0)
    with pytest.raises(UnsafeError, match=r"hard limit switch \(flag WL"):
        go(position={"x": "0 mm"}, x=0.3)


def test_every_fault_that_zabers_library_knows_is_a_stop():
    from zaber_motion.ascii import WarningFlags

    faults = [flag for flag in vars(WarningFlags).values() if str(flag)[:1] == "F"]
    assert len(faults) == 18
    assert all(zaber_flags.stop_among([flag], "1", False) for flag in [*faults, "ZZ"])


def test_a_zaber_gantry_moves_in_lockstep(start):
    bench, scanner = start("zaber")
    scanner.gantry = True
    go(home=True, x=0.1)
    assert bench.position["x"] == pytest.approx(0.1, abs=1e-5)
    Path("bench.yaml").write_text(bench.bench_file.replace("channel: 1,", 'channel: "1.2",', 1))
    with pytest.raises(lab.BenchError, match=r"Name the channel 1\.1"):
        go("follower", home=True, x=0.0)


def test_zaber_firmware_6_sends_pulses(start):
    bench, scanner = start("zaber")
    scanner.version = "6.32"
    run = lab.run(kit.plan(kit.SCAN, mode="fly", polarizations=["x"]), bench, "run")
    assert [text for _, text in run.events if "Trying again" in text or "timed" in text] == []


def test_an_esp302_with_a_slow_coarse_stage_is_driven(start, command):
    bench, scanner = start("esp", ("200 mm/s", "900 mm/s"))
    scanner.model, scanner.resolution = "ESP302", 0.05
    go(home=True, x=0.01002)
    assert bench.position["x"] == pytest.approx(0.01, abs=1e-5)
    assert "FIX Axis 1 allows 200 a second" in command("doctor", "--bench", "bench.yaml")[1]


@pytest.mark.parametrize("code", [4, 8, 23, 102, 108, 109, 129, 222, 399])
def test_an_esp_error_that_is_not_known_to_be_harmless_is_a_stop(code, start):
    _, scanner = start("esp")
    with (
        pytest.raises(UnsafeError, match=f"error {code}"),
        lab.session("bench.yaml", "run", SWEEP) as session,
    ):
        session.move(x=0.0)
        scanner._errors.append(code)
        session.move(x=0.1)


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal")
def test_an_esp301_is_found_at_the_rate_of_its_usb_port():
    import termios
    import tty

    ours, theirs = os.openpty()
    tty.setraw(theirs)

    def answer():
        while (heard := os.read(ours, 99)) and b"TB?" not in heard:
            if b"VE?" in heard and termios.tcgetattr(theirs)[4] == termios.B921600:
                os.write(ours, b"ESP301 Version 3.0.1\r\n")
        os.write(ours, b"0, 451322, NO ERROR DETECTED\r\n")

    threading.Thread(target=answer, daemon=True).start()
    driver = ESP(Connection(os.ttyname(theirs), SimClock(), timeout=1))
    try:
        assert driver.connect() == "ESP301 Version 3.0.1"
    finally:
        driver.close()
        os.close(theirs)
        os.close(ours)


def test_only_counts_that_have_all_become_zero_are_a_reboot():
    def is_stop(counts, was_at_zero):
        return isinstance(stops.reboot_or("a button", counts, was_at_zero), UnsafeError)

    assert not is_stop({"1": 0, "2": 0}, was_at_zero=False)
    assert is_stop({"1": 0, "2": 5}, was_at_zero=False)
    assert is_stop({"1": 0, "2": 0}, was_at_zero=True)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--position", "x=0mm,x=90mm"], "gives x twice"),
        (["--position", "x=0mm", "--position", "x=90mm"], "gives x twice"),
        (["--position", "pol=0deg"], "no pol axis"),
    ],
)
def test_a_slip_in_a_position_is_named(flags, words, simulated_bench, command):
    Path("bench.yaml").write_text(simulated_bench(kit.plan(kit.SCAN)).bench_file)
    status, output = command("move", "x=1mm", "--bench", "bench.yaml", *flags)
    assert (status, words in output) == (2, True)


def test_position_may_be_given_axis_by_axis(simulated_bench, command):
    bench = simulated_bench(kit.plan(kit.SCAN, simulate={"controller": "esp"}), allow_homing=False)
    Path("bench.yaml").write_text(bench.bench_file)
    flags = "--position", "x=5mm", "--position", "y=7mm"
    status, output = command("move", "x=6mm", "y=7mm", "--bench", "bench.yaml", *flags)
    assert (status, "x=6mm,y=7mm" in output) == (0, True)
