"""A person at the bench: what they are told, and what their answers do."""

import json
import os
import re
import sys
import threading
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import lab
from drivers.errors import BenchError
from lab.benches import console
from lab.running.rig import open_rig
from procedures import requests
from procedures.record import Record
from tests import kit

pytestmark = pytest.mark.usefixtures("unanalysed")

NAMES = [plate["name"] for plate in kit.PLATES["plates"]]
PLATES = kit.PLATES | {
    "sweep": kit.PLATES["sweep"] | {"points": 15},
    "repeats": 1,
    "plates": [{k: v for k, v in plate.items() if k != "slot"} for plate in kit.PLATES["plates"]],
}


class Person:
    """Answers as a notebook's user does, and puts the simulator's plates in place.

    `answers` are by the number of the question: a text to type, the name of a plate to put in
    instead, or a function to call in place of answering.
    """

    def __init__(self, simulation):
        self.simulation, self.questions, self.answers = simulation, [], {}
        Path("bench.yaml").write_text(simulation.bench_file)

    def __call__(self, question):
        self.questions.append(question)
        answer = self.answers.get(len(self.questions), "")
        if callable(answer):
            return answer()
        if answer in ("", *NAMES) and (asked := re.search(r"put '(.*?)'", question)):
            slot = NAMES.index(answer or asked[1])
            self.simulation.place_by_hand({"changer": -0.5 * slot}, None)
            return ""
        return answer

    @property
    def requests(self):
        found = (re.search(r"(?m)^(.*): Please put '(.*?)'", text) for text in self.questions)
        return [f"{one[1]}: {one[2]}" if one else "end" for one in found]


@pytest.fixture
def person(simulated_bench, monkeypatch):
    def start(answers=(), **keys):
        one = Person(simulated_bench(kit.plan(PLATES, **keys)))
        one.answers = dict(answers)
        monkeypatch.setattr("builtins.input", one)
        return one

    return start


def run():
    return lab.run("plan.yaml", "bench.yaml", "run")


def assert_sound(sweeps_in_record):
    result = lab.analyze("run")
    assert result.trusted
    assert not {"measured-again", "drift-in-uncertainty"} & {f.code for f in result.findings}
    rows = result.tables["transmission"]
    angles = np.radians(rows["angle_deg"])
    _, true = kit.slab([(2.1 - 0.00042j, 0.0088)], rows["frequency_hz"], angles)
    assert np.abs(rows["phase_deg"] - np.angle(true, deg=True)).max() < 0.5
    with closing(Record(Path("run"))) as record:
        assert record.last_id() == sweeps_in_record


def test_the_requests_are_counted_and_give_the_last_reading(person):
    me = person({2: "wait", 3: "k"}, repeats=2)
    level = 20 * np.log10(abs(run().dataset().S21.values[0, 7]))
    assert me.requests[:5] == ["1 of 9: thru", *["2 of 9: ptfe-5"] * 3, "3 of 9: ptfe-10"]
    assert me.requests[-2:] == ["9 of 9: thru", "end"]
    assert "go back" not in me.questions[0]
    assert f"'thru' read S21 {level:.2f} dB" in me.questions[1]
    assert "'wait' is no answer" in me.questions[2]


@pytest.mark.parametrize(
    ("wrong", "instead", "keys", "sweeps"),
    [
        (1, "sample", {}, 6),
        (2, "ptfe-10", {}, 6),
        (3, "sample", {"angles": ["0 deg", "20 deg"]}, 10),
        (3, "ptfe-5", {}, 6),
        (3, "sample", {"vary": {"bias": ["0 V", "1 V"]}}, 12),
        (5, "ptfe-5", {}, 6),
    ],
    ids=["first reference", "like the next", "two angles", "not swapped", "two states", "last"],
)
def test_a_wrong_plate_that_is_taken_back_counts_for_nothing(wrong, instead, keys, sweeps, person):
    me = person({wrong: instead, wrong + 1: "b"}, **keys)
    assert [event.kind for event in run().event_log].count("went-back") == 1
    assert me.requests[wrong + 1] == me.requests[wrong - 1]
    assert_sound(sweeps)


def test_a_swap_that_was_forgotten_ends_the_run_unless_it_is_taken_back(person):
    me = person({2: "thru"})
    with pytest.raises(BenchError, match="reads like 'thru'"):
        run()
    assert "reads like 'thru'" in me.questions[2]


def without_homing():
    """As a bench that is worked by hand is."""
    bench = Path("bench.yaml")
    bench.write_text(bench.read_text().replace("allow_homing: true", "allow_homing: false"))


def test_a_sample_that_is_left_in_at_the_end_costs_one_swap(person):
    me = person({5: "sample", 6: "b"})
    run()
    assert "'thru' reads like 'sample'" in me.questions[5]
    assert "If 'sample' was the wrong one, go back" in me.questions[5]
    assert me.requests[6:] == ["5 of 5: thru", "end"]
    assert_sound(6)


@pytest.mark.parametrize(
    ("answers", "repeats"), [({5: "ptfe-5"}, 1), ({8: "ptfe-5"}, 2)], ids=["closing", "repeat"]
)
def test_a_wrong_plate_is_measured_again_from_the_reference_on(answers, repeats, person, caplog):
    me = person(answers, repeats=repeats)
    without_homing()
    run()
    assert re.fullmatch(r"Measuring again, 1 of \d+: thru", me.requests[4 * repeats + 2])
    assert "slipped" not in caplog.text
    assert lab.analyze("run").trusted


def test_a_command_that_is_refused_leaves_the_simulators_clock_alone(person, command):
    person()
    with open_rig("bench.yaml", False, None) as rig:
        before = rig.bench.clock.now()
        assert "in use by another process" in command("home", "--bench", "bench.yaml")[1]
        rig.bench.clock.sleep(1)
        assert rig.bench.clock.now() == pytest.approx(before + 1, abs=0.01, rel=0)


def test_lab_sim_says_how_to_try_plates_without_slots(command):
    for keys in ({}, {"simulate": {"controller": "grbl"}}):
        status, said = command("sim", kit.plan(PLATES, **keys), "--bench-out", "bench.yaml")
        assert (status, "a `slot`" in said, "--sim" in said) == (2, True, True)
        assert "bench file" not in said


def test_going_back_outlasts_the_process_and_reaches_into_the_part_before(person):
    me = person({2: "sample", 3: "ptfe-5", 4: "B", 5: "q", 6: "b"})
    with pytest.raises(lab.Stopped):
        run()
    assert lab.open_run("run").done == 2
    lab.resume("run")
    assert me.requests[5:9] == [
        "Before 3 of 5, to follow the drift: thru",
        "Before 2 of 5, to follow the drift: thru",
        "2 of 5: ptfe-5",
        "3 of 5: ptfe-10",
    ]
    assert_sound(8)


def test_sweeps_that_are_measured_again_have_their_own_count_and_way_back(person):
    me = person({4: "ptfe-10", 8: "ptfe-5", 9: "b"})
    run()
    again = [request.removeprefix("Measuring again, ") for request in me.requests[6:]]
    assert again == ["1 of 3: thru", *["2 of 3: sample", "3 of 3: thru"] * 2, "end"]
    assert "go back" not in me.questions[6]
    assert lab.analyze("run").trusted


def test_status_pause_and_stop_reach_a_run_that_waits(person):
    folder, seen = Path("run"), []

    def status():
        with closing(Record(folder)) as record:
            return record.status()

    def go_on_once_paused():
        kit.until(lambda: status().state == "paused")
        seen.append((status().awaited, me.simulation.rf_on))
        requests.withdraw(folder, "pause")

    def wait_after(request):
        seen.append(status().awaited)
        requests.make(folder, request)
        kit.until(lambda: False)  # only the run can end this, as it ends a kernel's `input`

    me = person({2: lambda: (resumer.start(), wait_after("pause")), 3: lambda: wait_after("stop")})
    resumer = threading.Thread(target=go_on_once_paused)
    with pytest.raises(lab.Stopped):
        run()
    request = "2 of 5: Please put 'ptfe-5' in place, step clear, and press Enter."
    assert seen == [request, (None, False), request]
    assert status().awaited is None
    assert "operator" not in [thread.name for thread in threading.enumerate()]


def test_nobody_is_awaited_by_a_run_that_was_killed(command):
    with Record.create(Path("run"), {}) as record:
        record.set_awaited("Please put it in place.")
        assert "Waiting for a person. Please put it" in command("status", "run")[1]
    assert json.loads(command("status", "run", "--json")[1])["awaited"] is None
    with Record.reopen(Path("run")) as record:
        record.set_state("running")
        assert record.status().awaited is None


@pytest.fixture
def piped(monkeypatch):
    reading, writing = os.pipe()
    with os.fdopen(reading) as stdin, os.fdopen(writing, "wb", 0) as pipe:
        monkeypatch.setattr(sys, "stdin", stdin)
        yield pipe


def test_piped_lines_answer_one_request_each_and_leave_the_scripts_own(piped, simulated_bench):
    Path("bench.yaml").write_text(simulated_bench(kit.plan(PLATES)).bench_file)
    piped.write(b"mine\n\nno\n\r\nalso mine\n")
    piped.close()
    assert input() == "mine"
    with lab.session("bench.yaml", "run", PLATES["sweep"]) as session:
        for slot in (1, 2):
            session.select(slot)
            session.sweep()
        assert input() == "also mine"
        with pytest.raises(BenchError, match="no terminal"):
            session.select(3)


@pytest.mark.skipif(sys.platform == "win32", reason="a read of a pipe cannot be broken off there")
def test_a_question_that_is_given_up_takes_no_later_line(piped):
    assert console.read_line("Well?", lambda: None, 0.06) is None
    piped.write(b"mine\n")
    assert input() == "mine"
