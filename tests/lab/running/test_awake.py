import sys
import threading
from contextlib import contextmanager

import pytest
import wakepy

from lab.running import awake
from lab.running.awake import kept_awake

DEADLINE_S = 20


def wait_for_holders():
    for thread in threading.enumerate():
        if thread.name == "awake":
            thread.join(DEADLINE_S)


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    monkeypatch.setattr(awake, "_PATIENCE_S", DEADLINE_S)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    monkeypatch.setenv("DISPLAY", ":0")


def test_the_request_lasts_as_long_as_the_block_however_it_ends(monkeypatch):
    monkeypatch.setenv("WAKEPY_FAKE_SUCCESS", "1")
    with pytest.raises(KeyError), kept_awake():
        assert [(mode.name, mode.active) for mode in wakepy.global_modes()] == [
            ("keep.running", True)
        ]
        raise KeyError
    wait_for_holders()
    assert not wakepy.global_modes()


def test_a_refusal_is_a_warning_on_a_desktop(monkeypatch, caplog):
    monkeypatch.setenv("WAKEPY_FORCE_FAILURE", "1")
    with kept_awake():
        assert "power settings" in caplog.text


@pytest.mark.skipif(sys.platform != "linux", reason="the others always have a desktop")
def test_a_server_has_nothing_to_switch_off(monkeypatch, caplog):
    monkeypatch.setenv("WAKEPY_FORCE_FAILURE", "1")
    monkeypatch.delenv("DISPLAY")
    with kept_awake():
        assert "power settings" not in caplog.text


def test_a_service_that_hangs_and_then_fails_does_not_hold_up_the_run(monkeypatch, caplog):
    measuring = threading.Event()

    @contextmanager
    def hanging(on_fail):
        measuring.wait(DEADLINE_S)
        raise OSError("no answer")
        yield

    monkeypatch.setattr(awake.keep, "running", hanging)
    monkeypatch.setattr(awake, "_PATIENCE_S", 0.01)
    with kept_awake():
        assert "power settings" not in caplog.text
        measuring.set()
        wait_for_holders()
        assert "power settings" in caplog.text
