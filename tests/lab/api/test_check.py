"""What would fail in the morning is refused before anything moves."""

import itertools
import socket
from pathlib import Path

import numpy as np
import pytest
import yaml

import lab
from lab import examples
from procedures import BenchProcedure, Step, steps
from tests import kit

BISTATIC, REFLECTIVITY = (
    yaml.safe_load((examples.FOLDER / name).read_text("utf-8"))
    for name in ("bistatic-scan.yaml", "reflectivity.yaml")
)
THRU, *_, SAMPLE = kit.PLATES["plates"]
NARROW = {"table": "narrow.csv", "thickness": "5 mm"}
WIDE = {"start": "2 GHz", "stop": "8 GHz", "points": 201, "power": "0 dBm"}
GRL = kit.PLATES | {
    "method": "grl",
    "plates": [THRU, {"name": "metal", "slot": 2, "metal": "3 mm"}, SAMPLE],
    "sweep": WIDE | {"parameters": ["S11", "S21", "S12", "S22"]},
}


def span(points, unit="deg"):
    return {"start": f"-60 {unit}", "stop": f"60 {unit}", "points": points}


def with_gain(standard="horn.csv", table="gain.csv", **keys):
    return kit.SCAN | {"gain": {"standard": standard, "gain_table": table}} | keys


def with_sample(**keys):
    return kit.PLATES | {"plates": [*kit.PLATES["plates"][:3], SAMPLE | keys]}


@pytest.fixture(autouse=True)
def files():
    def write(name, header, rows):
        Path(name).write_text("\n".join([header, *(",".join(map(str, r)) for r in rows), ""]))

    grid = list(itertools.product(range(-70, 71, 14), repeat=2))
    for name, level in (("horn.csv", 1), ("zeros.csv", 0)):
        rows = [
            (x, y, "x", frequency, level * np.exp(-(x * x + y * y) / 900), 0)
            for frequency in (9e9, 1e10)
            for x, y in grid
        ]
        write(name, "x_mm,y_mm,polarization,frequency_hz,re,im", rows)
    write("gain.csv", "frequency_hz,gain_dbi", [(9e9, 10), (9.9999999e9, 11)])
    write("high.csv", "frequency_hz,gain_dbi", [(9.5e9, 10), (11e9, 11)])
    write("narrow.csv", "frequency_hz,eps_real,eps_loss", [(5e8, 2, 0), (6e8, 2, 0)])
    write("survey.csv", "x_mm,y_mm,dx_mm,dy_mm,dz_mm", [(*at, 0, 0, 20) for at in grid])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (with_gain(table="high.csv"), "gain: high.csv does not reach 9 GHz"),
        (with_gain(table="narrow.csv"), "gain_dbi"),
        (with_gain("narrow.csv"), "no column for x"),
        (with_gain("zeros.csv"), "only zeros"),
        (with_gain(sweep=kit.SCAN["sweep"] | {"points": 3}), "horn.csv has no data at 9.5 GHz"),
        (kit.SCAN | {"position_errors": "survey.csv"}, "more than half a wavelength"),
        (kit.SCAN | {"planes": span(100_000, "mm")}, "planes makes"),
        (
            kit.SCAN
            | {"aperture": "60 m", "export": "ffs"}
            | {"simulate": {"antenna": {"size": ["60 mm", "60 mm"]}}},
            "export needs",
        ),
        (BISTATIC | {"sphere": {"slot": 2, "diameter": "0.3 mm"}}, "next to nothing"),
        (BISTATIC | {"x": span(2, "mm"), "y": span(9, "mm")}, "3 or more points"),
        (BISTATIC | {"angles": span(200_000)}, "limit of 2000000"),
        (with_sample(layers=[NARROW, kit.unknown(3)]), r"plates\[4\].layers\[1\]: narrow.csv"),
        (with_sample(nominal=[NARROW]) | {"method": "thru"}, r"nominal\[1\]: narrow.csv covers"),
        (
            with_sample(nominal=[kit.layer(9, 0, 300)]) | {"gate": {"span": "2 ns"}, "sweep": WIDE},
            "outside the gate",
        ),
        (GRL | {"sweep": GRL["sweep"] | {"points": 11}}, "17 or more"),
        (GRL | {"pose": {"turntable": "10 deg"}}, "normal incidence"),
        (kit.PLATES | {"angles": span(10_000), "repeats": 100}, "limit of 2000000"),
        (REFLECTIVITY | {"angle": "90 deg"}, "edge on"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_plan_that_could_give_no_result_is_not_run(keys, words):
    list(examples.copy_to(Path()))
    with pytest.raises(lab.InputError, match=words):
        lab.run(kit.plan(keys), out="run", sim=True)
    assert not Path("run").exists()


def test_sound_plans_pass():
    assert lab.check(kit.plan(with_gain()), sim=True).warnings == []
    assert lab.check(kit.plan(GRL), sim=True).warnings == []
    no_sample = kit.PLATES | {"plates": kit.PLATES["plates"][:3], "simulate": {}}
    assert any("no sample" in text for text in lab.check(kit.plan(no_sample), sim=True).warnings)


def bench(address="TCPIP::127.0.0.1::5025::SOCKET", **keys):
    analyser = {"driver": "pna", "address": address, "max_power": "0 dBm", **keys}
    return kit.write_yaml(Path("bench.yaml"), {"analyser": analyser, "axes": {"x": "manual"}})


class One(BenchProcedure):
    def rows(self, layout):
        return [Step({"x": 0.0})]


@pytest.mark.parametrize("method", ["rows", "visit", "steps"])
def test_an_endless_procedure_meets_the_limit(method, monkeypatch):
    monkeypatch.setattr(steps, "MOST_SWEEPS", 100)
    monkeypatch.setattr(One, method, lambda *_, **__: itertools.repeat(Step({"x": 0.0})))
    with pytest.raises(lab.InputError, match="limit of 100 sweeps"):
        lab.check(One(), bench())


def test_visits_count_towards_the_limit(monkeypatch):
    seldom = lab.check(kit.plan(kit.SCAN, reference={"every": "1 h"}), sim=True).sweeps
    monkeypatch.setattr(steps, "MOST_SWEEPS", seldom)
    with pytest.raises(lab.InputError, match="With its reference visits"):
        lab.check(kit.plan(kit.SCAN, reference={"every": "1 ms"}), sim=True)


def test_an_address_is_checked_without_connecting(monkeypatch):
    for name in ("socket", "getaddrinfo"):
        monkeypatch.setattr(socket, name, None)
    for address in (
        "127.0.0.1",
        "localhost:5025",
        "TCPIP:localhost:INSTR",
        "TCPIP::localhost::5025",
        "TCPIP::localhost::5025::SOKET",
        "GPIB0::61::INSTR",
    ):
        with pytest.raises(lab.InputError, match="address"):
            lab.check(One(), bench(address))
    with pytest.raises(lab.InputError, match="no VISA address"):
        lab.check(One(), bench("vna", visa="@py"))
    assert "only a vendor's VISA" in lab.check(One(), bench("vna")).warnings[-1]
    assert lab.check(One(), bench("GPIB0::16::INSTR")).warnings == []
