"""A stop that the run did not ask for ends it, even where homing is allowed."""

import pytest

import lab
from drivers import grbl_replies
from drivers.errors import UnsafeError
from tests import kit


def press(button, controller):
    if button == "feed hold":
        controller.steppers.hold(controller.time)
    elif button == "emergency stop":  # latched on the abort input, after which Grbl still obeys
        controller._pins = lambda: "R"
        controller.reset()
    else:
        controller.reset(alarm=17)


@pytest.mark.parametrize("button", ["feed hold", "emergency stop", "motor fault"])
def test_nothing_moves_after_a_stop(simulated_bench, button):
    bench = simulated_bench(kit.plan(kit.SCAN), allow_homing=True)
    controller, moves, after = bench._controllers[0], [], bytearray()
    receive = controller.receive

    def listen(data):
        if len(moves) >= 5:
            after.extend(data)
        receive(data)
        if b"G1" in data:
            moves.append(data)
            if len(moves) == 5:
                press(button, controller)

    controller.receive = listen
    with pytest.raises(UnsafeError, match=button):
        lab.run("plan.yaml", bench, "run")
    assert not any(command in after for command in (b"\x18", b"~", b"$X", b"$H", b"G1"))
    assert not bench.rf_on
    with pytest.raises(lab.BenchError, match="only with --home or --position"):
        lab.resume("run", bench)


@pytest.mark.parametrize("pin", "RHDEF")
def test_a_held_stop_input_refuses_homing(simulated_bench, pin):
    bench = simulated_bench(kit.plan(kit.SCAN), allow_homing=True)
    bench._controllers[0]._pins = lambda: pin
    with pytest.raises(UnsafeError, match=f"Pn:{pin}"):
        lab.run("plan.yaml", bench, "run", home=True)
    assert not any(bench.position.values())


def test_only_our_own_hold_is_no_stop():
    def stop(state, pins="", own_hold=True):
        return grbl_replies.outside_stop(f"<{state}|MPos:1.000,2.000,3.000{pins}>", own_hold)

    assert stop("Hold:0") is stop("Idle", "|Pn:XP") is None
    assert "feed hold" in str(stop("Hold:0", own_hold=False))
    assert "door" in str(stop("Door:1"))


def test_an_unknown_alarm_is_a_stop():
    assert isinstance(grbl_replies.alarm("ALARM:99"), UnsafeError)
