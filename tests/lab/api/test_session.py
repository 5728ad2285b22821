"""A session is paused, stopped and ended like any other run, also between the script's calls."""

import ctypes
import signal
import sys
import threading
import time
from pathlib import Path

import pytest

import lab
from drivers.bench.bench import Bench
from lab.running import signals
from procedures import requests
from tests import kit

SWEEP = {"start": "9 GHz", "stop": "10 GHz", "points": 2, "power": "0 dBm"}
RUN = Path("run")


@pytest.fixture
def bench(simulated_bench):
    return simulated_bench(kit.plan(kit.SCAN))


def state():
    return lab.open_run(RUN).state


def test_a_pause_turns_rf_off_between_calls_and_holds_the_next_call(bench):
    with lab.session(bench, RUN, SWEEP) as session:
        session.move(x=0.0)
        session.sweep()
        requests.make(RUN, "pause")
        kit.until(lambda: state() == "paused")
        assert not bench.rf_on
        seen = []
        threading.Timer(
            0.2, lambda: (seen.append(bench.position["x"]), requests.withdraw(RUN, "pause"))
        ).start()
        session.move(x=0.05)
        session.sweep()
    assert seen == [pytest.approx(0, abs=1e-4)]
    assert (state(), lab.open_run(RUN).done, bench.rf_on) == ("finished", 2, False)
    assert "Raw sweeps" in (RUN / "results/report.html").read_text("utf-8")


def test_a_stop_between_calls_is_final_even_if_the_script_catches_it(bench):
    with lab.session(bench, RUN, SWEEP) as session:
        session.move(x=0.0)
        requests.make(RUN, "stop")
        kit.until(lambda: state() == "stopped")
        assert not bench.rf_on
        for _ in range(2):
            with pytest.raises(lab.Stopped):
                session.move(x=0.05)
    assert (state(), bench.position["x"]) == ("stopped", pytest.approx(0, abs=1e-4))


def test_a_script_hears_of_a_stop_after_its_last_call(bench):
    with pytest.raises(lab.Stopped), lab.session(bench, RUN, SWEEP):
        requests.make(RUN, "stop")
        kit.until(lambda: state() == "stopped")


def test_a_second_ctrl_c_does_not_break_into_the_ending(bench, monkeypatch):
    make_safe, before = Bench.make_safe, signal.getsignal(signal.SIGINT)
    with pytest.raises(KeyboardInterrupt), lab.session(bench, RUN, SWEEP) as session:
        session.sweep()
        monkeypatch.setattr(
            Bench,
            "make_safe",
            lambda *a, **k: signal.raise_signal(signal.SIGINT) or make_safe(*a, **k),
        )
        signal.raise_signal(signal.SIGINT)
    assert (state(), bench.rf_on, signal.getsignal(signal.SIGINT)) == ("stopped", False, before)


def test_a_closing_console_waits_until_the_bench_is_safe_and_the_report_final(bench, monkeypatch):
    """Windows calls the handler in a new thread, and ends the process when it returns."""
    monkeypatch.setattr(signals, "closing", threading.Event())
    report, at_the_end = RUN / "results/report.html", []

    def close_console():
        signals.on_windows_event(is_final=True)
        at_the_end.extend([state(), bench.rf_on, "was stopped" in report.read_text("utf-8")])

    windows = threading.Thread(target=close_console)
    with pytest.raises(KeyboardInterrupt), lab.session(bench, RUN, SWEEP) as session:
        session.sweep()
        windows.start()
        for _ in range(9000):
            time.sleep(0.01)
    windows.join(90)
    assert at_the_end == ["stopped", False, True]


@pytest.mark.skipif(sys.platform != "linux", reason="the trials need Linux")
def test_sigterm_ends_a_real_script_in_the_one_way():
    from tests.trials import endings

    assert endings.trial("SIGTERM", "session", 0.1, kit.SCAN) == []


@pytest.mark.skipif(sys.platform != "win32", reason="it sends Windows' own message")
def test_a_shutdown_of_windows_stops_a_session(bench, monkeypatch):
    monkeypatch.setattr(signals, "closing", threading.Event())
    user, end_session = ctypes.WinDLL("user32"), 0x16
    if not user.CreateWindowExW(0, "STATIC", "", *[0] * 5, *[None] * 4):
        pytest.skip("there are no windows here, as under Wine without a display")

    windows = []

    def note(window, _):  # ctypes would swallow an interrupt that came during this callback
        windows.append(window)
        return True

    with pytest.raises(KeyboardInterrupt), lab.session(bench, RUN, SWEEP) as session:
        session.sweep()
        [thread] = [thread for thread in threading.enumerate() if thread.name == "end"]
        each = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)(note)
        kit.until(lambda: user.EnumThreadWindows(thread.native_id, each, None) and windows)
        for window in windows:
            user.SendNotifyMessageW(ctypes.c_void_p(window), end_session, 1, 0)
        time.sleep(60)
    assert (state(), bench.rf_on, signals.closing.is_set()) == ("stopped", False, True)
