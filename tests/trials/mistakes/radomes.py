"""An antenna's scans without a radome and with it, on the ranges of `antennas`.

Each element's ray passes the wall at its own angle and thickness, by tmm. The wall also throws a
weak lobe aside, reflects the probe's echo back to it, and changes what reaches the room's walls.
"""

import copy
from dataclasses import dataclass, replace

import numpy as np

from tests.kit import slab
from tests.trials.mistakes.antennas import ANY_SLIP, Files, any_job, of_all_scans
from tests.trials.mistakes.arrays import peak_of
from tests.trials.mistakes.ranges import Antenna, Bench, phasor
from tests.trials.mistakes.trial import SetUp

_OF_COVERED = ("phase sign", "dead row", "cut short", "clipped", "polarisations swapped")
METHODS = {
    "radome-scan": (
        *ANY_SLIP,
        *(f"covered {slip}" for slip in _OF_COVERED),
        *("bare and covered exchanged", "bare twice", "power raised", "power lowered"),
    )
}


@dataclass(frozen=True)
class Covered:
    antenna: Antenna
    layers: list
    """ε and the thickness of each, in wavelengths."""
    incidence: np.ndarray
    """In the aperture's middle, and its change from there to the edge along x and along y."""
    wedge: np.ndarray
    """The thickness's change to the edge, as a share."""
    polarization: str
    lobe: complex
    lobe_sines: np.ndarray

    @classmethod
    def draw(cls, rng, antenna):
        eps = rng.uniform(2.1, 5.5) * (1 - 1j * 10 ** rng.uniform(-3.3, -1.5))
        skin, core = (eps, rng.uniform(0.01, 0.03)), (1.15 - 0.003j, rng.uniform(0.15, 0.3))
        half_wave = (eps, rng.normal(0.5, 0.04) / np.sqrt(eps.real))
        walls = [[skin], [(eps, rng.uniform(0.03, 0.2))], [half_wave], [skin, core, skin]]
        is_curved = rng.random() < 0.6
        return cls(
            antenna,
            layers=walls[rng.integers(len(walls))],
            incidence=np.radians([rng.uniform(0, 45), *is_curved * rng.uniform(-12, 12, 2)]),
            wedge=rng.normal(0, 0.03, 2),
            polarization=rng.choice(["s", "p"]),
            lobe=is_curved * phasor(rng, -45, -28),
            lobe_sines=rng.uniform(-0.55, 0.55, 2),
        )

    def passed(self, wavelength, frequency, x, y):
        """R and the insertion coefficient, at x and y from −1 to 1 across the aperture."""
        thicker = 1 + self.wedge @ [x, y]
        layers = [(eps, thicker * thickness * wavelength) for eps, thickness in self.layers]
        return slab(layers, [frequency], abs(self.incidence @ [1, x, y]), self.polarization)[:, 0]

    def array(self, wavelength, frequency):
        bare = self.antenna.array(wavelength, frequency)
        across_x, across_y = bare.x / bare.x[-1], bare.y / bare.y[-1]
        wall = [[self.passed(wavelength, frequency, x, y)[1] for y in across_y] for x in across_x]
        u, v = bare.k * self.lobe_sines
        lobe = (
            self.lobe * np.abs(bare.currents) * np.exp(-1j * np.add.outer(u * bare.x, v * bare.y))
        )
        return replace(bare, currents=wall * (bare.currents + lobe))


def _centroid(array, start):
    """The angles towards x and y of the beam's centroid above half power."""
    peak, top = peak_of(array.co_power, start)
    reach = 5 / (array.k * np.array([np.ptp(array.x), np.ptp(array.y)]))
    u, v = np.meshgrid(*(peak + np.outer(np.linspace(-1, 1, 71), reach)).T)
    weights = np.maximum(array.co_power(u, v) / top - 0.5, 0)
    centre = np.array([np.average(cosine, weights=weights) for cosine in (u, v)])
    return np.arctan2(centre, np.sqrt(1 - centre @ centre))


def _truth(bench, radome):
    bare, covered = (
        one.array(bench.wavelength, *bench.frequencies) for one in (bench.antenna, radome)
    )
    peak, _ = peak_of(bare.co_power, bench.antenna.steer)
    insertion = np.vdot(bare.jones, covered.far(*peak)) / np.vdot(bare.jones, bare.far(*peak))
    shift = 1000 * (_centroid(covered, peak) - _centroid(bare, peak))
    return {
        ("summary", "loss_db"): -20 * np.log10(abs(insertion)),
        ("summary", "ipd_deg"): -np.angle(insertion, deg=True),
        ("summary", "beam_shift_x_mrad"): shift[0],
        ("summary", "beam_shift_y_mrad"): shift[1],
    }


def _with_radome(bench, radome, rng):
    changed = copy.copy(bench)
    reflection = radome.passed(bench.wavelength, *bench.frequencies, 0, 0)[0]
    changed.bounce = bench.bounce + reflection * phasor(rng, -45, -25)
    changed.echoes = [(at, levels * (1 + phasor(rng, -15, 3))) for at, levels in bench.echoes]
    return changed


def set_up(seed, method, slip, folder):
    slip = slip or ""
    bench, rng = Bench(seed, method), np.random.default_rng([seed, 4])
    radome = Covered.draw(rng, bench.antenna)
    truth = _truth(bench, radome)
    covered_bench = _with_radome(bench, radome, rng)
    wall_distance = rng.uniform(0.2, 0.6)

    job, unseen = any_job(Files(bench, folder, np.random.default_rng([seed, 3])), slip, method)
    files = Files(covered_bench, folder, np.random.default_rng([seed, 3]))
    files.count = 1
    change_db = {"power raised": 1, "power lowered": -1}.get(slip, 0) * rng.choice([1, 3, 5, 10])
    antenna = replace(bench.antenna, efficiency=bench.antenna.efficiency * 10 ** (change_db / 10))
    if slip in ("scan too small", "coarse", "leakage", "polarisations swapped"):
        own_slip = slip
    else:
        own_slip = slip.removeprefix("covered ") if "covered" in slip else of_all_scans(slip)
    covered = files.scan("covered", replace(radome, antenna=antenna), bench.distance, own_slip)
    bare = job.pop("file")
    if slip == "bare and covered exchanged":
        bare, covered = covered, bare
    elif slip == "bare twice":
        covered = bare
    if change_db and change_db < truth["summary", "loss_db"]:
        unseen = "a change of gain between a radome's scans that leaves it a loss"
    job |= {
        "analysis": "radome-scan",
        "bare": bare,
        "covered": covered,
        "wall_distance": f"{wall_distance * float(job['distance'].split()[0]):.6g} mm",
    }
    return SetUp(job, truth, unseen=unseen)
