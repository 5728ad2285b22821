"""An endless rotary axis on each controller's driver, against the simulated twin."""

import math
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest

from drivers.axes import Axis
from drivers.errors import LimitError, UnsafeError
from drivers.motion.endless import nearest_equivalent
from drivers.motion.esp import ESP
from drivers.motion.grbl.diagnosis import diagnose
from drivers.motion.grbl.driver import Grbl
from drivers.motion.grbl.settings import Settings
from drivers.motion.velmex import Velmex
from drivers.motion.zaber import Zaber
from drivers.protocols import Connection
from sim.motion import esp, velmex, zaber
from sim.motion.controller import Stage
from sim.motion.grbl.with_faults import FaultyFluidNC, FaultyGrbl, FaultyGrblHal
from sim.wire.clock import SimClock
from sim.wire.servers import Servers
from sim.world.axes import axes_with
from sim.world.faults import Faults
from sim.world.world import World
from tests.drivers.motion.test_grbl_transcripts import OK, greeting, idle
from tests.drivers.scripted import scripted

DRIVERS = {
    "grbl": Grbl,
    "grblhal": Grbl,
    "fluidnc": Grbl,
    "velmex": Velmex,
    "esp": ESP,
    "zaber": Zaber,
}
TWINS = {
    "grbl": FaultyGrbl,
    "grblhal": FaultyGrblHal,
    "fluidnc": FaultyFluidNC,
    "velmex": velmex.Velmex,
    "esp": esp.ESP,
    "zaber": zaber.Zaber,
}
POLLED = ("velmex", "esp", "zaber")
ENDLESS = Axis(
    "table", "X", (-math.inf, math.inf), math.radians(60), math.radians(120), rotary=True
)


class Table:
    """A driver whose one axis is endless, connected to a simulated turntable."""

    def __init__(self, name, sort, stack):
        family = TWINS[name]
        true_axis = axes_with({"turntable": sort})["turntable"]
        step = family.step_size(true_axis.speed)
        self.channel = str(family.channel(0))
        self.zero = family.zero(true_axis.switches, step)
        self.clock = SimClock()
        self.carriage = true_axis.carriage()
        world = World(self.clock, {"turntable": self.carriage}, None, Faults([], 0), 0)
        stage = Stage(self.carriage, true_axis.speed, true_axis.acceleration, step)
        self.twin = family(world, [stage])
        servers = Servers(self.clock)
        address = f"socket://127.0.0.1:{servers.listen(self.twin)}"
        stack.enter_context(servers)
        axis = replace(ENDLESS, channel=self.channel, step=math.radians(step))
        driver = DRIVERS[name](Connection(address, self.clock, 2, axes={self.channel: axis}))
        self.driver = stack.enter_context(closing(driver))
        self.driver.connect()

    def home(self):
        assert self.channel in self.driver.home([self.channel], bool)
        self.driver.position()

    def turn_to(self, count):
        self.driver.start_move({self.channel: count}, {self.channel: 60})
        return self.driver.finish_move(bool)[self.channel]

    @property
    def degrees(self):
        return self.carriage.resting(self.clock.elapsed)

    def needs_fixing(self):
        found = self.driver.diagnose()
        assert not any(word in text for _, text in found for word in ("inf", "nan"))
        return [text for is_fault, text in found if is_fault]


@pytest.fixture
def connect():
    """With `sort="rotary"` the controller has the limits of an ordinary turntable."""
    with ExitStack() as stack:
        yield lambda name, sort="endless": Table(name, sort, stack)


@pytest.mark.parametrize("name", DRIVERS)
def test_it_turns_many_times_either_way_and_homes_again_within_a_turn(name, connect):
    table = connect(name)
    assert table.needs_fixing() == []
    table.home()
    for angle in (3 * 360 + 40, -4 * 360 - 70):
        table.turn_to(table.zero + angle)
        assert nearest_equivalent(table.degrees, angle) == pytest.approx(angle, abs=0.03)
    before = table.degrees
    table.home()
    assert abs(table.degrees - before) < 365
    table.turn_to(table.zero)
    assert nearest_equivalent(table.degrees, 0) == pytest.approx(0, abs=0.03)


@pytest.mark.parametrize("name", POLLED)
def test_a_search_without_a_switch_ends_after_about_a_turn(name, connect):
    table = connect(name)
    table.carriage.has_switches = False
    with pytest.raises(UnsafeError, match="no switch within 396°"):
        table.home()
    table.driver.freeze()
    assert 396 < abs(table.degrees) < 450
    assert not table.twin.moving


def test_a_vxm_that_starts_on_its_switch_finds_the_same_zero(connect):
    table = connect("velmex")
    table.carriage.place(0, 183.0)
    table.home()
    table.turn_to(table.zero)
    assert nearest_equivalent(table.degrees, 0) == pytest.approx(0, abs=0.03)


@pytest.mark.parametrize("seconds", [5, 28, 34, 40, 47])
def test_a_vxm_stopped_without_notice_while_homing_is_not_taken_for_homed(seconds, connect):
    table = connect("velmex")
    twin = table.twin
    twin.mishap = (table.clock.elapsed + seconds, lambda: twin.press("abort", 0.01))
    with pytest.raises(UnsafeError):
        table.home()


def test_a_vxm_too_old_to_report_a_stop_does_not_home_an_endless_axis(connect, monkeypatch):
    monkeypatch.setattr(velmex, "_VERSION", "1.20")
    table = connect("velmex")
    with pytest.raises(LimitError, match=r"firmware 1\.20 .* `homes: false`"):
        table.home()
    assert table.degrees == 0


@pytest.mark.parametrize("name", DRIVERS)
@pytest.mark.parametrize("count", [-3e6, 3e6])
def test_a_count_that_the_controller_cannot_hold_is_refused_unsent(name, count, connect):
    table = connect(name)
    table.driver.unlock({table.channel: 0.0})
    table.driver.position()
    with pytest.raises(LimitError, match=r"count to -?3000000°.*not sent"):
        table.turn_to(count)
    with pytest.raises(LimitError):
        table.driver.start_glide(table.channel, count, 10, 1.0)
    assert table.degrees == 0
    assert table.turn_to(10) == pytest.approx(10, abs=0.02)


@pytest.mark.parametrize(("name", "way_out"), [("esp", "1SL and 1SR"), ("zaber", "limit.min")])
def test_soft_limits_that_would_stop_it_are_named_with_the_way_out(name, way_out, connect):
    table = connect(name, sort="rotary")
    [text] = table.needs_fixing()
    assert way_out in text
    table.home()
    with pytest.raises(LimitError, match=way_out):
        table.turn_to(-10)


def test_a_zaber_that_is_given_a_position_counts_from_inside_its_limits(connect):
    table = connect("zaber", sort="rotary")
    table.driver.unlock({"1": -3 * 360 - 30})
    assert table.driver.position() == {"1": pytest.approx(330)}


def grbl_faults(changes, firmware="", channel="X"):
    values = {13: 0, 22: 1, 10: 511}
    for base, value in ((100, 100), (110, 3600), (120, 120), (130, 360)):
        values |= {base + index: value for index in range(4)}
    settings = Settings(values | changes, [f"[VER:1.1 {firmware}]"])
    found = diagnose(settings, {channel: replace(ENDLESS, channel=channel)}, [], False)
    return " ".join(text for is_fault, text in found if is_fault)


@pytest.mark.parametrize(
    ("changes", "firmware", "channel", "way_out"),
    [
        ({20: 1}, "", "X", "Set $20=0"),
        ({20: 1, 130: 1e6}, "", "X", "Set $20=0"),  # no count above zero is allowed
        ({21: 1}, "", "X", "Set $21=0"),
        ({130: 200}, "", "X", "Set $130=360"),
        ({20: 1}, "grblHAL", "A", "set $133=0"),
        ({21: 1, 376: 1}, "grblHAL", "A", "bit 2 of $21"),
        ({133: 0}, "grblHAL", "A", "Set $133=360"),
    ],
)
def test_grbl_settings_that_would_stop_it_need_fixing(changes, firmware, channel, way_out):
    assert way_out in grbl_faults(changes, firmware, channel)


def test_grbl_settings_that_suit_it_need_no_fixing():
    assert grbl_faults({}) == ""
    assert grbl_faults({20: 1, 21: 5, 376: 1, 133: 0}, "grblHAL", "A") == ""
    assert grbl_faults({20: 1, 21: 1}, "FluidNC") == ""


def test_grbl_may_round_a_large_count_in_single_precision():
    move = ("G21 G90 G53 G1 X90000.000 F3600.0\nG4 P0\n", OK + OK)
    with scripted([*greeting(), move, ("?", idle(89_999.984))]) as port:
        address = f"socket://127.0.0.1:{port}"
        driver = Grbl(Connection(address, SimClock(), timeout=2, axes={"X": ENDLESS}))
        with closing(driver):
            driver.connect()
            driver.position()
            driver.start_move({"X": 90_000}, {"X": 60})
            assert driver.finish_move(bool)["X"] == 89_999.984
