"""Plans, files and independent references that several test modules use."""

import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import tmm
from hypothesis import strategies as st

import lab
from tests.trials.kit import PLANS, without_reports, write_yaml

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "tests/fixtures"
C = 299_792_458.0
SCAN, PLATES = PLANS["scan"], PLANS["plates"] | {"repeats": 3}


def plan(base, name="plan.yaml", simulate=None, **changes):
    keys = base | changes
    keys["simulate"] = keys.get("simulate", {}) | (simulate or {})
    return write_yaml(Path(name), {key: value for key, value in keys.items() if value is not None})


def run(base, out="run", **changes):
    """A plan on the simulator, and its result."""
    with without_reports():
        lab.run(plan(base, **changes), out=out, sim=True)
    return lab.analyze(out)


def job(**keys):
    return lab.analyze(write_yaml(Path("job.yaml"), keys), "out")


def layer(eps, tan_delta, millimetres, **more):
    return {"eps": eps, "tan_delta": tan_delta, "thickness": f"{millimetres} mm", **more}


def unknown(millimetres, **more):
    return {"unknown": True, "thickness": f"{millimetres} mm", **more}


def slab(layers, frequency, angle=0.0, polarization="s"):
    """R and the insertion coefficient by tmm, for (ε, thickness) pairs."""
    depths = [np.inf, *(d for _, d in layers), np.inf]
    rows = []
    for number, (f, theta) in enumerate(np.broadcast(frequency, angle)):
        eps = [np.broadcast_to(e, np.shape(frequency))[number] for e, _ in layers]
        found = tmm.coh_tmm(polarization, [1, *np.sqrt(np.conj(eps)), 1], depths, theta, C / f)
        air = np.exp(2j * np.pi * f / C * sum(depths[1:-1]) * np.cos(theta))
        rows.append(
            (np.conj(found["r"]) * (1 if polarization == "s" else -1), np.conj(found["t"]) * air)
        )
    return np.array(rows).T


def touchstone(name, frequency, s11=0, s21=0, s12=0, s22=0):
    traces = [s11] if name.endswith("s1p") else [s11, s21, s12, s22]
    columns = np.array(np.broadcast_arrays(frequency, *traces)[1:], complex).T.copy().view(float)
    np.savetxt(name, np.column_stack([frequency, columns]), header="Hz S RI R 50")
    return name


def noise(size, count, seed=0):
    return size * np.random.default_rng(seed).standard_normal(2 * count).view(complex) / 2**0.5


def scan_table(name, x, y, fields, z=None):
    """`x` and `y` are each point's position; the rows are shuffled."""
    x, y = np.broadcast_arrays(x, y)
    rows = [
        f"{1000 * a:.9g},{1000 * b:.9g},{p},{v.real:.9g},{v.imag:.9g}"
        + ("" if z is None else f",{1000 * z.flat[i]:.9g}")
        for p, field in fields.items()
        for i, (a, b, v) in enumerate(zip(x.flat, y.flat, field.flat, strict=True))
    ]
    np.random.default_rng(0).shuffle(rows)
    Path(name).write_text(
        "\n".join(["x_mm,y_mm,polarization,re,im" + ",z_mm" * (z is not None), *rows, ""])
    )
    return name


def complex_of(rows, name):
    return 10 ** (rows[f"{name}_db"] / 20) * np.exp(1j * np.radians(rows[f"{name}_deg"]))


def directions(rows):
    theta, phi = np.radians(rows["theta_deg"]), np.radians(rows["phi_deg"])
    return np.column_stack(
        [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    )


def ludwig_x(rows):
    """The co-polar unit vector for x, from θ̂ and φ̂."""
    theta, phi = np.radians(rows["theta_deg"]), np.radians(rows["phi_deg"])
    along_theta = np.array(
        [np.cos(theta) * np.cos(phi), np.cos(theta) * np.sin(phi), -np.sin(theta)]
    )
    along_phi = np.array([-np.sin(phi), np.cos(phi), 0 * phi])
    return (along_theta * np.cos(phi) - along_phi * np.sin(phi)).T


def start(*arguments, **options):
    command = [sys.executable, "-m", "lab", *map(str, arguments)]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


@st.composite
def damaged(draw, content):
    """The bytes with a few spans cut out, or replaced by what trips parsers."""
    awkward = [
        b"",
        *b'- , ; . e " # ! [ { : & * nan 1e999 0 END \xff \0'.split(),
        b"\n",
        b"\t",
        b" ",
    ]
    for _ in range(draw(st.integers(1, 4))):
        at, length = draw(st.integers(0, len(content))), draw(st.sampled_from([0, 1, 3, 20, 9999]))
        new = draw(st.sampled_from(awkward) | st.binary(max_size=4))
        content = content[:at] + new + content[at + length :]
    return content


def shrink(bench, most_points):
    """Make the simulated analyser a model that takes only so many points."""
    analyser = bench._analyser
    analyser.model = replace(analyser.model, points=(analyser.model.points[0], most_points))
