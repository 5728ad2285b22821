"""Each controller on a stage that turns without end, spoken to in its own words."""

import pytest

from sim.motion.controller import Stage
from sim.motion.esp import ESP
from sim.motion.grbl.with_faults import FaultyGrbl, FaultyGrblHal
from sim.motion.velmex import Velmex
from sim.motion.zaber import Zaber
from sim.wire.clock import SimClock
from sim.world.axes import axes_with
from sim.world.faults import Faults
from sim.world.world import World


class Table:
    def __init__(self, family, sort="endless", at=0.0):
        axis = axes_with({"spin": sort})["spin"]
        self.clock, self.carriage = SimClock(), axis.carriage()
        self.carriage.place(0, at)
        world = World(self.clock, {"spin": self.carriage}, None, Faults([], 0), 0)
        self.step = family.step_size(axis.speed)
        self.zero = family.zero(axis.switches, self.step)
        self.twin = family(world, [Stage(self.carriage, axis.speed, axis.acceleration, self.step)])

    def __call__(self, text):
        self.twin.output.clear()
        self.twin.receive(text.encode())
        self.clock.spend(200)
        self.twin.advance()
        return self.twin.output.decode("latin-1")

    @property
    def angle(self):
        return self.carriage.resting(self.clock.elapsed)


HOME_AND_MOVE = {
    FaultyGrbl: ("$H\n", "G53 G1 X{degrees} F3600\n"),
    FaultyGrblHal: ("$H\n", "G53 G1 X{degrees} F3600\n"),
    ESP: ("1MO;1OR\r", "1PA{degrees}\r"),
    Zaber: ("/1 home\n", "/1 move abs {steps}\n"),
    Velmex: ("FC,I1M-0,I1M200,IA1M-0,R", "C,IA1M{steps},R"),
}


@pytest.mark.parametrize("family", HOME_AND_MOVE)
@pytest.mark.parametrize(("start", "turns"), [(0, 0), (800, 2), (-400, -1)])
def test_it_homes_within_a_turn_and_then_passes_its_switch_either_way(family, start, turns):
    table, (home, move) = Table(family, at=start), HOME_AND_MOVE[family]
    table(home)
    assert abs(table.angle - start) < 360
    for angle in (1000, -725):
        count = table.zero + angle
        table(move.format(degrees=count, steps=round(count / table.step)))
        assert table.angle == pytest.approx(angle + 360 * turns, abs=0.02)


@pytest.mark.parametrize("family", HOME_AND_MOVE)
def test_a_rotary_stage_with_ends_does_not(family):
    table, (home, move) = Table(family, "rotary"), HOME_AND_MOVE[family]
    table(home)
    count = table.zero + 1000
    table(move.format(degrees=count, steps=round(count / table.step)))
    assert abs(table.angle) < 190.1


def test_grbl_has_its_limits_off_and_shows_the_home_switch_as_a_limit_pin():
    table = Table(FaultyGrbl, at=183 - 720)
    assert {"$20=0", "$21=0", "$22=1", "$130=360.000"} <= set(table("$$\n").split())
    assert "Pn:X" in table("?")
    table("$H\n")
    assert table.angle == pytest.approx(179 - 720, abs=0.01)
    assert "Pn:" not in table("?")


def test_on_a_vxm_an_index_of_a_set_length_passes_the_home_switch():
    table = Table(Velmex)
    assert table("FC,O3,I1M-40000,R") == "^"
    assert table.angle == pytest.approx(-40000 * table.step)
