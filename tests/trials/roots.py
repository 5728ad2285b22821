"""The inversion on one random stack, whose data come from tmm."""

from collections import Counter

import numpy as np
import tmm

from analysis.materials.branches import physical_branch
from analysis.materials.specimen import Observable, Specimen
from analysis.materials.stack import StatedLayer

FREQUENCY = np.linspace(2e9, 18e9, 161)
METAL = 1e9 * (1 + 1j)  # a refractive index


def tmm_reflection(layers: list[tuple[np.ndarray, float]]) -> np.ndarray:
    """On metal. tmm has time as exp(−iωt), hence the conjugates."""
    thicknesses = [np.inf, *(thickness for _, thickness in layers), np.inf]
    indices = np.sqrt(np.conj([eps for eps, _ in layers])).T
    return np.conj(
        [
            tmm.coh_tmm("s", [1, *n, METAL], thicknesses, 0, 299_792_458 / f)["r"]
            for f, n in zip(FREQUENCY, indices, strict=True)
        ]
    )


def _material(random: np.random.Generator) -> np.ndarray:
    """A third each: constant, a Debye relaxation, and conductive."""
    base = np.exp(random.uniform(np.log(1.5), np.log(20)))
    match random.integers(3):
        case 0:
            return np.full(FREQUENCY.shape, base * (1 - 1j * 10 ** random.uniform(-2.5, -0.2)))
        case 1:
            return base * (
                1 + random.uniform(0.2, 2) / (1 + 1j * FREQUENCY / 10 ** random.uniform(9.3, 10.4))
            )
        case _:
            return base * (1 - 1j * random.uniform(0.02, 0.5) * 1e10 / FREQUENCY)


def one_stack(seed: int) -> Counter[str]:
    """Counts of frequency points. A point is fair if noise moves its ε by under 1 %."""
    random = np.random.default_rng(seed)
    layers = [(_material(random), random.uniform(1e-3, 6e-3)) for _ in range(random.integers(1, 4))]
    unknown = int(random.integers(len(layers)))
    noise = 10 ** random.uniform(-3.5, -2.3)  # −70 to −46 dB
    unit_noise = random.standard_normal(2 * len(FREQUENCY)).view(complex) / 2**0.5
    data = tmm_reflection(layers) + noise * unit_noise
    truth = layers[unknown][0]
    stack = [
        StatedLayer(thickness, np.nan if index == unknown else eps)
        for index, (eps, thickness) in enumerate(layers)
    ]
    specimen = Specimen(FREQUENCY, stack, unknown, on_metal=True)
    equation = specimen.equation(Observable.REFLECTION, data)
    everywhere = equation.everywhere
    found = physical_branch(equation).branches[0]
    # The right root is the one that the truth leads to.
    right = equation.solve(truth, everywhere)[0]
    fair = noise / np.abs(equation.derivatives(truth, everywhere)[0] * truth) < 0.01
    rivals = {
        "ours": found.values,
        "a fixed start": equation.solve(np.array([35 - 5j]), everywhere)[0],
        "the published start": equation.solve(equation.absorbers(1, everywhere), everywhere)[0],
    }
    # The errors of the real and the imaginary part, in standard uncertainties.
    errors = np.abs((found.values - truth).view(float).reshape(-1, 2)) / found.uncertainty[:, None]
    counts = {name: (fair & (np.abs(eps / right - 1) < 1e-3)).sum() for name, eps in rivals.items()}
    counts |= {
        "fair": fair.sum(),
        "fair and reliable": (fair & found.reliable).sum(),
        "reliable": found.reliable.sum(),
        "beyond five": (errors[found.reliable] > 5).any(axis=1).sum(),
        "within two": (errors[found.reliable] <= 2).sum() / 2,
    }
    return Counter({name: float(count) for name, count in counts.items()})


def percentages(counts: Counter[str]) -> dict[str, float]:
    shares = {}
    for name in ("ours", "a fixed start", "the published start", "fair and reliable"):
        shares[name] = 100 * counts[name] / counts["fair"]
    for name in ("beyond five", "within two"):
        shares[name] = 100 * counts[name] / counts["reliable"]
    return shares
