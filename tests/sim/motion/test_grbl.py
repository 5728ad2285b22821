"""The simulated Grbl, quirk by quirk, with the test owning the clock."""

import numpy as np
import pytest

from sim.motion.grbl import builds
from sim.motion.grbl.device import Grbl
from sim.wire.clock import SimClock
from sim.world.mechanics import Carriage

BANNER = ["", "Grbl 1.1h ['$' for help]"]
LOCKED = "[MSG:'$H'|'$X' to unlock]"


class Console:
    def __init__(self, settings=None, firmware=builds.GRBL):
        self.clock = SimClock()
        self.carriages = [Carriage((-300, 0), at) for at in (-20, -5, -2)]
        self.grbl = Grbl(self.clock, self.carriages, settings, firmware)
        self.boot = self("")

    def __call__(self, text, seconds=0):
        self.grbl.receive(text.encode("latin-1"))
        self.clock.spend(seconds)
        self.grbl.advance()
        lines = self.grbl.output.decode().split("\r\n")[:-1]
        self.grbl.output.clear()
        return lines

    def status(self):
        state, position, *_ = self("?")[0].strip("<>").split("|")
        return state, float(position[5:].split(",")[0])

    def true_x(self):
        return self.carriages[0].true(np.array([self.clock.elapsed]))[0]


def test_it_boots_idle_at_a_false_zero_or_locked_with_homing_on():
    assert Console().boot == BANNER
    assert Console()("?") == ["<Idle|MPos:0.000,0.000,0.000|FS:0,0|WCO:0.000,0.000,0.000>"]
    locked = Console({22: 1})
    assert locked.boot == [*BANNER, LOCKED]
    assert locked("G0 X-1\n$X\n") == ["error:9", "[MSG:Caution: Unlocked]", "ok"]


def test_a_status_request_sent_with_the_move_is_stale():
    send = Console()
    assert [line[:5] for line in send("G1 X5 F300\n?")] == ["<Idle", "ok"]
    assert send.status()[0] == "Run"


def test_only_a_dwell_on_its_own_line_waits_and_moves_accelerate():
    send = Console()
    assert send("G1 X10 F300 G4 P0\n", 0.25) == ["ok"]
    assert send.status() == ("Run", pytest.approx(10 * 0.25**2 / 2, abs=0.004))
    assert send("G4 P0\n", 2.2) == []  # 10 mm at 5 mm/s and 10 mm/s² take 2.5 s
    assert send("", 0.1) == ["ok"]


def test_hold_and_reset_give_a_false_ok_and_no_alarm():
    send = Console()
    send("G1 X10 F300\nG4 P0\n", 0.6)
    send("!")
    assert send.status()[0] == "Hold:1"
    send("", 1)
    assert send("\x18") == ["ok", *BANNER]
    assert send.status() == ("Idle", pytest.approx(3, abs=0.01))


@pytest.mark.parametrize(("firmware", "false_ok"), [(builds.GRBL, True), (builds.GRBL_HAL, False)])
def test_a_reset_in_motion_locks_it(firmware, false_ok):
    send = Console(firmware=firmware)
    send("G1 X10 F300\nG4 P0\n", 0.6)
    assert send("\x18") == ["ALARM:3", *["ok"] * false_ok, "", firmware.banner, LOCKED]


def test_it_is_mute_after_a_hard_limit_and_trips_again_backing_off():
    send = Console({21: 1})
    assert send("G1 X30 F300\nG4 P0\n", 9) == ["ok", "ALARM:1", "[MSG:Reset to continue]"]
    assert send.true_x() == pytest.approx(0, abs=1e-3)
    assert send("?$X\n", 1) == []
    assert send("\x18") == ["ok", *BANNER, "[MSG:Check Limits]", LOCKED]
    assert "ALARM:1" in send("$X\nG91 G1 X-2 F300\n", 1)


def test_homing_ends_at_the_pull_off_and_soft_limits_then_hold():
    send = Console({22: 1, 20: 1})
    assert send("$H\n", 0.1) + send("?", 0.1) == []
    assert [line[:18] for line in send("", 30)] == ["<Home|MPos:-1.000,", "ok"]
    assert send.true_x() == pytest.approx(-1)
    assert send("$J=G90 X5 F300\n") == ["error:15"]
    assert send("G1 X5 F300\n?")[1:] == ["ALARM:2", "[MSG:Reset to continue]"]


def test_a_stall_is_invisible_and_a_reboot_keeps_the_carriage():
    send = Console()
    send.carriages[0].slip = -3
    send("G1 X10 F300\n", 5)
    assert (send.status(), send.true_x()) == (("Idle", 10), pytest.approx(-13))
    send.grbl.reboot()
    send("")
    assert (send.status(), send.true_x()) == (("Idle", 0), pytest.approx(-13))


def test_the_carriage_rings_after_a_stop():
    send = Console({120: 500, 110: 12000})
    send("G1 X10 F12000\n")
    after = 2 * np.sqrt(10 / 500) + np.linspace(0, 0.3, 300)
    swing = np.abs(send.carriages[0].true(after) + 10)
    assert swing[:30].max() > 0.01
    assert swing[100:].max() < 0.001


@pytest.mark.parametrize(
    ("line", "reply"),
    [
        *[("G1 X2", "error:22"), ("G0 X1,5", "error:1"), ("G0 Xnan", "error:2")],
        *[("G0 X1e-05", "error:20"), ("G0 A90", "error:20"), ("G0 G1 X1", "error:24")],
        *[("G0 X1 X2", "error:25"), ("G1 X1 F-5", "error:4"), ("G4", "error:28")],
        *[("$999=1", "error:3"), ("$H", "error:5"), ("$20=1", "error:10"), ("M62 P0", "error:20")],
        *[("G4P0." + "0" * 75, "error:11"), ("G4P0." + "0" * 74, "ok"), ("g0x0 (a) ; b", "ok")],
    ],
)
def test_error_numbers(line, reply):
    assert Console()(f"{line}\n") == [reply]


def test_reports_follow_the_mask_the_offset_and_inches():
    send = Console()
    send("G10 L2 P1 X-25.4\n$10=0\n$13=1\n")
    assert send("?") == ["<Idle|WPos:1.0000,0.0000,0.0000|FS:0.0,0|WCO:-1.0000,0.0000,0.0000>"]
    assert ["WCO" in send("?")[0] for _ in range(10)] == [False] * 9 + [True]


def test_grblhal_takes_crlf_as_one_and_repeats_an_error():
    assert Console()("G21\r\n") == ["ok", "ok"]
    send = Console(firmware=builds.GRBL_HAL)
    assert send("G21\r\n") == ["ok"]
    assert send("G5.9\nG21\n\nG21\n") == ["error:20", "error:20", "ok", "ok"]
