"""The Grbl driver's exact bytes, against a server that plays a script and nothing else."""

import socket
from contextlib import contextmanager

import pytest

from drivers.errors import BenchError, Fault, PositionLost, UnsafeError
from drivers.motion.grbl.driver import Grbl
from drivers.protocols import Connection
from sim.wire.clock import SimClock
from tests.drivers.scripted import scripted


def crlf(*lines):
    return "".join(f"{line}\r\n" for line in lines)


BANNER = crlf("", "Grbl 1.1h ['$' for help]")
OK = crlf("ok")
MOVE = "G21 G90 G53 G1 X12.500 F600.0\nG4 P0\n"


def idle(x, state="Idle"):
    return crlf(f"<{state}|MPos:{x:.3f},0.000,0.000|FS:0,0>")


def greeting(status=None, banner=BANNER, inches=0):
    per_axis = [
        f"${base + i}={v}"
        for base, v in ((100, 250), (110, 900), (120, 50), (130, 200))
        for i in range(3)
    ]
    settings = crlf(f"$13={inches}", "$24=25.000", "$25=500.000", *per_axis, "ok")
    return [
        ("?", status or idle(0)),
        ("\x18", banner),
        ("\n", OK),
        *[("$$\n", settings)] * 2,
        *[("$I\n", crlf("[VER:1.1h.20190830:]", "[OPT:V,15,128]", "ok"))] * 2,
        ("?", status or idle(0)),
        ("?", status or idle(0)),
    ]


@contextmanager
def grbl(script):
    with scripted(script) as port:
        driver = Grbl(Connection(f"socket://127.0.0.1:{port}", SimClock(), timeout=2))
        try:
            driver.connect()
            driver.position()
            yield driver
        finally:
            driver.close()


def move(driver):
    driver.start_move({"X": 12.5}, {"X": 10})
    return driver.finish_move(bool)


def test_a_move_is_confirmed_by_a_dwell_and_then_a_report():
    with grbl([*greeting(), (MOVE, OK + OK), ("?", idle(12.5))]) as driver:
        assert move(driver) == {"X": 12.5, "Y": 0, "Z": 0}
        assert driver.adapter.connection._socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


@pytest.mark.parametrize(
    ("rest", "error", "words"),
    [
        ([(MOVE, OK + OK), ("?", idle(2.3))], Fault, "not at 12.500"),
        ([(MOVE, OK + OK), ("?", idle(12.5, "Run"))], Fault, "should be idle"),
        ([(MOVE, OK + BANNER), ("?", idle(0))], PositionLost, "rebooted"),
        ([(MOVE, OK + BANNER), ("?", idle(2.3))], UnsafeError, "abort"),
        ([(MOVE, OK + OK), ("?", idle(2.3, "Alarm"))], UnsafeError, "earlier alarm"),
        ([(MOVE, OK + crlf("ALARM:99"))], UnsafeError, "not known to be harmless"),
        ([(MOVE, crlf("error:99"))], UnsafeError, "not known to be harmless"),
        ([(MOVE, OK + crlf("[MSG:Stop]"))], UnsafeError, "pendant"),
        ([(MOVE, OK), ("?", crlf("<Run|MPos:1.000,0.000,0.000|Pn:N>"))], UnsafeError, "Pn:N"),
        ([(MOVE, OK), ("?", idle(2.3, "Hold:0"))], UnsafeError, "feed hold"),
        ([(MOVE, OK + crlf("ALARM:3", "ok"))], UnsafeError, "ALARM:3"),
        ([(MOVE, OK + crlf("ALARM:1", "[MSG:Reset to continue]"))], UnsafeError, "hard limit"),
        ([(MOVE, crlf("error:9", "error:9"))], PositionLost, "locked"),
        ([(MOVE, crlf("o", "ok"))], Fault, "garbled"),
    ],
)
def test_an_ok_alone_is_never_believed(rest, error, words):
    with grbl([*greeting(), *rest]) as driver, pytest.raises(error, match=words):
        move(driver)


def test_a_report_asked_for_on_the_way_is_not_taken_for_the_final_one():
    late = [(MOVE, OK), ("?", OK + idle(12, "Run")), ("?", idle(12.5))]
    with grbl([*greeting(), *late]) as driver:
        assert move(driver)["X"] == 12.5


@pytest.mark.parametrize("cut_short", ["", "<Run|MPos:1.000,0.000,0.000|FS:0,0>\r"])
def test_a_halt_does_not_reset_someone_elses_hold(cut_short):
    with grbl([*greeting(), (MOVE, OK), ("?!", cut_short + idle(2, "Hold:0"))]) as driver:
        driver.start_move({"X": 12.5}, {"X": 10})
        with pytest.raises(UnsafeError, match="feed hold"):
            driver.halt()


@pytest.mark.parametrize(
    "reply", [crlf("", "Grbl 0.9j ['$' for help]"), crlf("<Idle,MPos:0.000,0.000,0.000>")]
)
def test_grbl_0_9_is_named_and_not_tried_again(reply):
    with (
        pytest.raises(BenchError, match=r"older than 1\.1.*Flash") as refusal,
        grbl([("?", reply)]),
    ):
        pass
    assert not isinstance(refusal.value, Fault)


def test_fluidnc_is_identified_without_the_settings_that_it_lacks():
    """It has no $1, $24 or $25, and one of its consoles ends lines with a line feed alone."""
    per_axis = [f"${base + axis}=100.000" for base in (100, 110, 120, 130) for axis in range(3)]
    settings = "\n".join(["$13=0", "$20=0", "$22=0", *per_axis, "$10=1", "ok\n"])
    build = "[VER:4.0 FluidNC v4.0.5 :]\n[OPT:PHS]\n[MSG:Machine: range]\nok\n"
    report = "<Idle|MPos:0.000,0.000,0.000|FS:0,0>\n"
    script = [
        ("?", report),
        ("\x18", "\nGrbl 4.0 [FluidNC v4.0.5 '$' for help]\n"),
        ("\n", "ok\n"),
        *[("$$\n", settings)] * 2,
        *[("$I\n", build)] * 2,
        ("$RI=0\n", "ok\n"),
        *[("?", report)] * 3,
    ]
    with grbl(script) as driver:
        assert driver.position() == {"X": 0, "Y": 0, "Z": 0}


@pytest.mark.parametrize("cut_short", ["", "<Run|MPos:1.000,0.000,0.000|FS:0,0>\r"])
def test_a_halt_waits_for_rest_before_it_resets(cut_short):
    braking = [("?!", cut_short + idle(2, "Run"))]
    braking += [("!?", idle(3, "Hold:1")), ("!?", idle(4, "Hold:0"))]
    reset = [("\x18", OK + BANNER), ("\n", OK), ("?", idle(4))]
    with grbl([*greeting(), (MOVE, OK), *braking, *reset]) as driver:
        driver.start_move({"X": 12.5}, {"X": 10})
        driver.halt()


def test_work_positions_in_inches_become_machine_millimetres():
    report = crlf("<Idle|WPos:1.0000,0.0000,0.0000|FS:0.0,0|WCO:-0.5000,0.0000,0.0000>")
    later = crlf("<Idle|WPos:1.5000,0.0000,0.0000|FS:0.0,0>")
    with grbl([*greeting(report, inches=1), ("?", later)]) as driver:
        assert driver.position()["X"] == pytest.approx(25.4)


def test_grblhal_reports_have_more_fields_some_empty():
    report = crlf(
        "<Idle|MPos:1.000,0.000,0.000|Bf:100,1023|FS:0,0|Pn:XYZP|Ov:100,100,100|A:|TLR:0>"
    )
    banner = crlf("", "GrblHAL 1.1f ['$' or '$HELP' for help]")
    with grbl([*greeting(report, banner), ("?", report)]) as driver:
        assert driver.position()["X"] == 1


def test_a_failed_homing_is_not_taken_from_its_ok():
    with grbl(
        [*greeting(), *[("?", idle(0))] * 2, ("$H\n", crlf("ALARM:9", "ok") + BANNER)]
    ) as driver:
        with pytest.raises(UnsafeError, match="Homing failed"):
            driver.home("X", bool)
