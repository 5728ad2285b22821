"""The manual's examples run, and its lists are complete."""

import re
from collections import defaultdict
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import yaml

import lab
from analysis.materials.catalogue import MATERIALS
from lab import examples
from lab.benches.file import BenchFile
from lab.cli import commands
from lab.files.documents import Document
from lab.measurements.kinds import read_plan
from sim.world.faults import NAMED
from tests import kit
from tests.drivers.instruments.kit import ANALYSER, checked

ROOT = Path(__file__).parent.parent
PAGES = {p.name: p.read_text("utf-8") for p in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page], re.S)


def test_the_python_examples_run(simulated_bench, tmp_path, unanalysed):
    list(examples.copy_to(Path()))
    names = {}
    scan, plates, *others = blocks("python.md", "python")
    exec(scan, names)
    assert names["result"].trusted

    assert len(plates.splitlines()) <= 15
    exec(plates, alone := {})
    rows = alone["result"].tables["transmission"]
    _, truth = kit.slab([(2.1 - 0.00042j, 0.0088)], rows["frequency_hz"])
    assert alone["result"].trusted
    assert rows["magnitude_db"] == pytest.approx(20 * np.log10(abs(truth)), abs=0.03)
    assert rows["phase_deg"] == pytest.approx(np.angle(truth, deg=True), abs=0.35)

    for block in others + blocks("simulator.md", "python"):
        assert len(block.splitlines()) < 10
        exec(block, names)
    names["test_a_reboot_costs_nothing"](simulated_bench, tmp_path)
    assert [network.name for network in names["networks"]][::3] == ["thru", "sample"]


@pytest.mark.parametrize(
    "page",
    [
        "transmission.md",
        "grid.md",
        "near-field.md",
        "spherical.md",
        "turntable.md",
        "cylindrical.md",
        "materials.md",
        "radomes.md",
    ],
)
def test_the_first_plan_or_job_of_a_page_is_valid(page):
    Path("a.yaml").write_text(text := blocks(page, "yaml")[0], "utf-8")
    if text.startswith("procedure"):
        assert lab.check("a.yaml", sim=True).warnings == []
    else:
        assert lab.analyze("a.yaml").tables


def test_the_first_gain_is_the_simulated_antennas(unanalysed):
    page = "first-gain.md"
    for name, text in zip(("bench", "horn", "antenna"), blocks(page, "yaml"), strict=True):
        Path(f"{name}.yaml").write_text(text, "utf-8")
    with Path("bench.yaml").open("a") as bench:  # a real one would refuse the simulated horn
        bench.write("clock: tcp://127.0.0.1:0\n")
    for name in ("horn", "antenna"):
        assert lab.check(f"{name}.yaml", bench="bench.yaml").warnings == []
        lab.run(f"{name}.yaml", sim=True, out=name)
    result = lab.analyze("antenna")
    assert result.concerns == []

    plan = read_plan(Document.read(Path("antenna.yaml")))
    antenna = plan.simulate.antenna.built((0, 0), "x", plan.sweep)
    theta = np.radians(np.arange(0, 90, 0.01))
    summary = result.tables["summary"]
    [shown] = blocks(page, "text")
    for row, along in ((20, [1, 0, 0]), (21, [0, 1, 0])):
        directions = np.outer(np.sin(theta), along) + np.outer(np.cos(theta), [0, 0, 1])
        power = np.linalg.norm(antenna.far_field(5.8e9, directions), axis=1) ** 2
        width = 2 * np.degrees(theta[(power < power[0] / 2).argmax()])
        for column, true in (("gain_dbi", 10 * np.log10(power[0])), ("beamwidth_deg", width)):
            found, u = summary[column][row], summary[f"u_{column}"][row]
            assert abs(found - true) < u
            assert np.abs(np.array(re.findall(r"([\d.]+) ±", shown), float) - found).min() < u / 3
    assert f"true gain is {10 * np.log10(power[0]):.2f} dBi" in PAGES[page]


def test_the_first_plates_give_the_simulated_samples_permittivity(command, unanalysed):
    page = "first-plates.md"
    bench, plan = blocks(page, "yaml")
    Path("bench.yaml").write_text(bench + "clock: tcp://127.0.0.1:0\n", "utf-8")
    Path("plates.yaml").write_text(plan, "utf-8")
    for line in blocks(page, "sh")[0].splitlines():
        assert command(*line.split()[1:])[0] == 0
    assert lab.check("plates.yaml", bench="bench.yaml").sweeps == 9
    result = lab.analyze("plates")
    assert result.trusted
    summary = {name: column[0] for name, column in result.tables["summary"].items()}
    [shown] = blocks(page, "text")
    _, [insertion] = kit.slab([(2.6 * (1 - 0.006j), 0.012)], [summary["frequency_hz"]])
    for column, true in (
        ("eps_real", 2.6),
        ("magnitude_db", 20 * np.log10(abs(insertion))),
        ("phase_deg", np.angle(insertion, deg=True)),
    ):
        found, u = summary[column], summary[f"u_{column}"]
        assert abs(found - true) < u
        assert np.abs(np.array(re.findall(r"([\d.]+) ±", shown), float) - abs(found)).min() < u / 3


def test_the_bench_files_are_valid():
    for text in blocks("bench.md", "yaml"):
        assert Document.stored("bench", {"bench": text.encode()}).build(BenchFile).layout.slots


def test_the_other_instruments_fit_their_drivers():
    for text in blocks("other-instruments.md", "yaml"):
        assert checked({"analyser": ANALYSER, **yaml.safe_load(text)}).layout.settings


def test_the_extensions_shown_are_the_tested_ones():
    tested = (ROOT / "tests/plugin/quietzone_example.py").read_text("utf-8")
    for block in blocks("extending.md", "python")[:2]:
        assert block[block.index("class ") :] in tested


def test_every_public_name_is_listed():
    packages = ("lab", "lab.testing", "lab.extending", "analysis", "procedures", "drivers", "sim")
    for page, names in (
        ("python.md", [name for package in packages for name in import_module(package).__all__]),
        ("commands.md", [f"lab {name}" for name in commands.app.commands]),
        ("simulator.md", NAMED),
        ("materials.md", MATERIALS),
    ):
        assert [name for name in names if not re.search(rf"`{name}\b", PAGES[page])] == []


def test_links_lead_somewhere():
    for name, text in PAGES.items():
        for page, anchor in re.findall(r"\]\((?:docs/)?([\w-]+\.md)?(?:#([\w-]+))?\)", text):
            titles = re.findall(r"(?m)^#+ (.*)", PAGES[page or name])
            anchors = [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]
            assert anchor in ["", *anchors], f"{name} links to {page}#{anchor}"


def test_the_map_names_files_that_exist():
    paths = re.findall(
        r"`((?:lab|procedures|drivers|analysis|sim|tests)/[\w/.]*)`", PAGES["development.md"]
    )
    assert len(paths) > 15
    assert [path for path in paths if not (ROOT / path).exists()] == []
    for text in PAGES.values():
        for picture in re.findall(r"!\[.*?\]\((?:docs/)?(.*?)\)", text):
            assert (ROOT / "docs" / picture).is_file()


def test_every_finding_has_one_level_and_is_in_the_manual():
    levels = defaultdict(set)
    for path in [*ROOT.glob("lab/**/*.py"), *ROOT.glob("analysis/**/*.py")]:
        for level, code in re.findall(
            r'\b(note|warning|doubt)\(\s*"([a-z0-9-]+)",', path.read_text("utf-8")
        ):
            levels[code].add(level)
    assert len(levels) > 50
    lines = "\n".join(PAGES.values()).splitlines()
    for code, [level] in levels.items():
        assert any(
            f"`{code}`" in line and (level == "note" or f"| {level} |" in line) for line in lines
        ), code
