"""`lab jog` and `lab move`: keys, limits, stops, and the zero."""

import io
import re
import sys
import time
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml

from lab.cli import jogging, keyboard
from lab.cli.keyboard import END, ESCAPE, Keyboard
from tests import kit

FILE = ("--bench", "bench.yaml")
AT_ZERO = ("--position", "x=0mm,y=0mm")
RIGHT = "\x1b[C"


@pytest.fixture
def start(simulated_bench):
    def start(changes=(), more="", faults=None, **simulate):
        bench = simulated_bench(kit.plan(kit.SCAN, simulate=simulate), faults=faults)
        text = bench.bench_file
        for old, new in changes:
            assert old in text
            text = text.replace(old, new, 1)
        Path("bench.yaml").write_text(text + more)
        return bench

    return start


@pytest.fixture
def jog(command, monkeypatch):
    """The keys are piped text, or a function that types at a terminal."""

    def jog(keys, *arguments):
        if callable(keys):
            live = Keyboard(lambda seconds: keys(), is_live=True)
            monkeypatch.setattr(jogging, "open_keyboard", lambda: nullcontext(live))
        else:
            monkeypatch.setattr(sys, "stdin", io.StringIO(keys))
        return command("jog", *FILE, *arguments)

    return jog


def millimetres(bench, roles="xy"):
    return pytest.approx([1000 * bench.position[role] for role in roles], abs=0.02)


def test_keys_step_the_axes_while_the_level_shows(start, jog):
    bench = start(as_left=True)
    before = bench._analyser.receiver.start
    status, output = jog(f"d{RIGHT}-\x1b[B\ta", *AT_ZERO, "--frequency", "9.5GHz")
    assert (status, millimetres(bench)) == (0, [20, -2])
    assert len(set(re.findall(r"\] (-\d+\.\d\d) dB, -?[\d.]+° at", output))) >= 5
    assert output.endswith("Now at --position x=20mm,y=-2mm\n")
    assert (bench.rf_on, bench._analyser.receiver.start) == (False, before)


@pytest.mark.parametrize(
    "text", ["\x1b[1;5C", "\x1b[15~", "\x1bd", "\x1b[[D", "\x1bOs", "\x1b]0;wasd\x07", "\x1b["]
)
def test_an_unknown_sequence_is_one_escape(text):
    assert keyboard.keys_in(text) == [ESCAPE]


def test_after_a_new_zero_there_is_a_position_for_each_bench_file(start, jog):
    start()
    assert jog("dzd", *AT_ZERO)[1].splitlines()[-2:] == [
        "If you leave the bench file as it is: --position x=20mm,y=0mm",
        "If you put the new zeros in the bench file: --position x=10mm,y=0mm",
    ]


def test_a_move_past_the_travel_is_not_told_of_a_plan(command):
    for target in ("x=9m", "x+=9m"):
        status, said = command("move", target, "--sim", "--home")
        assert (status, "outside its travel" in said, "plan" in said) == (2, True, False)


def test_arrows_are_known_in_pieces_and_from_a_windows_console():
    pieces = iter(["\x1b", "[D", None])
    split = Keyboard(lambda seconds: next(pieces), is_live=True)
    assert split.take() + split.take() == ["left", END]
    codes = iter([b"\xe0", b"H", b"\x00", b"M", b"\xe0", b"s", b"\x00", b"d", b"q"])
    text = "".join(keyboard.console_key(lambda: next(codes)) for _ in range(5))
    assert keyboard.keys_in(text) == ["up", "right", ESCAPE, ESCAPE, "q"]


def test_a_held_key_moves_no_further_after_its_release(start, jog):
    bench = start()
    looks_after_release = []

    def hold():
        if bench.position["x"] < 0.015:  # it is let go in the second step
            return RIGHT * 5
        looks_after_release.append(1)
        return "q" if len(looks_after_release) > 30 and not bench.moving else ""

    assert (jog(hold, *AT_ZERO)[0], millimetres(bench)) == (0, [20, 0])


def test_an_arrow_that_has_waited_for_a_slow_reading_is_dropped(monkeypatch):
    now, typed = [0.0], iter([RIGHT + "z", "", RIGHT])
    monkeypatch.setattr(jogging, "time", SimpleNamespace(monotonic=lambda: now[0]))
    keys = jogging.Keys(Keyboard(lambda seconds: next(typed), is_live=True))
    for expected in ("z", "right"):  # the second arrow comes after its reading
        now[0] += 5
        assert keys.next(0.2) == expected


@pytest.mark.parametrize(
    ("key", "controller", "status"),
    [(" ", "grbl", 0), ("\x1b", "zaber", 0), ("q", "velmex", 0), ("\x03", "esp", 130)],
)
def test_a_key_stops_a_move_and_the_position_stays_known(key, controller, status, start, jog):
    bench = start([("speed: 200 mm/s", "speed: 20 mm/s")], controller=controller, speed=10)
    typed = []

    def press():
        if key in typed:
            return "" if bench.moving else "q"
        typed.append(key if bench.position["x"] > 0.005 else RIGHT)
        return typed[-1]

    ended, output = jog(press, "x", "--position", "x=0mm", "--step", "400mm", "--no-level")
    told = float(re.search(r"Now at --position x=([\d.]+)mm", output)[1])
    assert (ended, bench.moving, 5 < told < 390) == (status, False, True)
    assert 1000 * bench.position["x"] == pytest.approx(told, abs=0.5)  # it may ring still


def test_a_refused_step_says_why_and_jogging_goes_on(start, jog):
    bench = start(more="keep_out: [{name: feed, x: [15 mm, 50 mm], y: [-5 mm, 5 mm]}]\n")
    status, output = jog("dd+wwwwwwd", *AT_ZERO, "--no-level")
    assert (status, millimetres(bench)) == (0, [110, 500])
    assert "keep-out box 'feed'" in output
    assert "y would reach 600 mm, outside its travel" in output


def test_jogging_needs_no_analyser_and_ends_when_idle(start, jog, monkeypatch):
    bench = start(faults={"refused_connection": {"sweep": 0, "size": "1000 s"}})
    monkeypatch.setattr(jogging, "IDLE_S", 0.2)

    def once():
        time.sleep(0.001)
        return "" if bench.position["x"] else RIGHT

    status, output = jog(once, *AT_ZERO)
    assert (status, millimetres(bench)) == (0, [10, 0])
    assert "No level is shown" in output
    assert "No key was pressed" in output


def test_a_stop_from_outside_ends_jogging_and_is_not_cleared(start, jog, command):
    bench = start(faults={"feed_hold": 2})
    status, output = jog("dddddd", *AT_ZERO)
    assert (status, "feed hold" in output, "Now at" in output) == (1, True, False)
    assert (bench.position["x"] < 0.03, bench.rf_on, bench.moving) == (True, False, False)
    assert command("move", "x=0mm", *FILE)[0] == 1


@pytest.mark.parametrize("homed", [True, False])
def test_the_printed_zero_leads_back_to_the_same_place_and_limits(homed, start, jog, command):
    reversed_x = ("x: {controller", "x: {reverse: true, controller")
    box = "keep_out: [{name: feed, x: [200 mm, 300 mm]}]\n"
    bench = start([reversed_x], box)
    flags = ["x=-20mm", "y=0mm", "polarization=5deg", "--home"]
    if not homed:  # the controller's count then says nothing
        flags = ["--position", "x=0mm,y=0mm,polarization=0deg"]
    Path("bench.yaml").write_text(Path("bench.yaml").read_text().replace(box, "" if homed else box))
    output = jog("dddd3az", *flags, "--no-level")[1]
    place = bench.position
    assert ("only as right as your --position" in output) != homed
    assert homed or "box 'feed': x: [160 mm, 260 mm]" in output

    keys = yaml.safe_load(Path("bench.yaml").read_text()) | {"keep_out": []}
    for role, text in re.findall(r"(?m)^  (\w+): (zero.*)", output):
        keys["axes"][role] |= yaml.safe_load(f"{{{text}}}")
    kit.write_yaml(Path("bench.yaml"), keys)
    assert command("move", "x=0mm", "y=0mm", "polarization=0deg", *FILE, "--home")[0] == 0
    assert bench.position == pytest.approx(place, abs=2e-4)
    assert command("move", f"x={keys['axes']['x']['travel'][1]}", *FILE, "--home")[0] == 0
    assert millimetres(bench, "x") == [-500]


def test_an_axis_without_a_switch_gets_no_zero_and_slots_shift(start, jog):
    start([("x: {controller", "x: {homes: false, controller")])
    output = jog("d2az", "--position", "x=0mm,changer=0mm", "--no-level")[1]
    assert "  x: travel: [-510 mm, 490 mm]\n    It has no home switch" in output
    assert "slots: {1: 10 mm, 2: -490 mm," in output


def test_a_relative_move_needs_a_start(start, command):
    bench = start()
    for words in (["x+=10mm"], ["x+=10mm", "x=0mm", *AT_ZERO], ["x+=600mm", "y=0mm", *AT_ZERO]):
        assert (command("move", *words, *FILE)[0], millimetres(bench)) == (2, [0, 0])
    assert command("move", "x+=10mm", "y-=1cm", *AT_ZERO, *FILE)[0] == 0
    assert millimetres(bench) == [10, -10]
    # Homing y homes x too, and the move still counts from where x stood.
    assert command("move", "x-=4mm", "y=0mm", "--position", "x=10mm", *FILE)[0] == 0
    assert millimetres(bench) == [6, 0]
    assert "from the home position" in command("move", "x-=107mm", "--home", *FILE)[1]
    assert millimetres(bench, "x") == [400]


def test_the_level_keeps_to_the_ceiling_and_has_the_plans_bias(start, command):
    bench = start()
    assert command("move", "x=30mm", *FILE, "--power", "20dBm")[0] == 2
    assert millimetres(bench) == [0, 0]
    levels = []
    for bias in ("0 V", "10 V"):
        plan = kit.plan(kit.SCAN, vary={"bias": [bias, "5 V"]})
        target = "x=-30mm", "y=0mm", "polarization=0deg"
        output = command("move", *target, *FILE, "--plan", plan)[1]
        levels += map(float, re.findall(rf"S21 at 10 GHz, 0 dBm, bias = {bias}: (\S+) dB", output))
        assert (bench.bias, bench.rf_on) == (0, False)
    assert levels[1] < levels[0] - 3  # the bias steers the beam away
