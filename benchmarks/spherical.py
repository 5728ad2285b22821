"""The spherical transform at 180 modes and 21 frequencies, against ducc0's bare analysis.

python -m benchmarks.spherical

ducc0 is under the GPL. It is only this benchmark's peer, and the product never imports it.
Each part runs in a fresh process, so that our time holds all tables and set-up.
"""

import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ducc0
import numpy as np
from scipy.special import jv

from analysis.patterns.probes import OpenWaveguide
from analysis.scans.fit import SPARE_MODES
from analysis.spherical.modes import Modes
from analysis.spherical.probe import FirstOrderProbe
from analysis.spherical.scan import SphereScan
from analysis.spherical.transform import SphereField
from analysis.units import wavenumber
from analysis.waveguides import WAVEGUIDES
from benchmarks.common import machine
from tests.trials.kit import write_yaml

DEGREE = 180
FREQUENCIES = np.linspace(9.96e9, 10e9, 21)  # so close that each needs all 180 degrees
ANTENNA_RADIUS = (DEGREE - SPARE_MODES - 0.1) / float(wavenumber(FREQUENCIES[-1]))
RADIUS = 3.0
THETA = np.linspace(0, np.pi, DEGREE + 2)
PHI = np.linspace(0, 2 * np.pi, 2 * DEGREE + 2, endpoint=False)
POLARIZATIONS = ("theta", "phi")
PROBE = OpenWaveguide(*WAVEGUIDES["wr90"])
REPEATS = 5


def readings(frequency: float) -> np.ndarray:
    """What the probe reads of a tapered, steered disc off the centre, with noise at −80 dB.

    This uses the transform's own probe response. It serves for timing, and proves nothing.
    """
    k, theta = float(wavenumber(frequency)), THETA[:, None]
    u, v = np.sin(theta) * np.cos(PHI), np.sin(theta) * np.sin(PHI)
    x = 0.9 * k * ANTENNA_RADIUS * np.hypot(u - 0.1, v + 0.05)
    beam = jv(2, x) / x**2 * (1 + np.cos(theta)) * np.exp(0.05j * k * ANTENNA_RADIUS * u)
    far = Modes.of_grid(THETA, PHI, np.array([beam * np.cos(PHI), -beam * np.sin(PHI)]))
    response = FirstOrderProbe.of(PROBE, frequency).response(k * RADIUS, DEGREE)
    read = np.zeros_like(far.coefficients)
    read[..., 1:] = np.einsum("nst,tmn->smn", response, far.coefficients[..., 1:])
    field = Modes(read).series.on_grid(THETA, PHI)
    noise = np.random.default_rng(int(frequency)).standard_normal((*field.shape, 2)) @ [1, 1j]
    return field + 1e-4 * np.abs(field).max() * noise / 2**0.5


def write_scan(folder: Path) -> None:
    """As one array for the timing, and as a file for each polarisation with their job."""
    values = np.array([readings(frequency) for frequency in FREQUENCIES])
    np.save(folder / "scan.npy", values)
    axes = {"frequency_hz": FREQUENCIES, "theta_deg": np.degrees(THETA), "phi_deg": np.degrees(PHI)}
    files = []
    for name, field in zip(POLARIZATIONS, values.swapaxes(0, 1), strict=True):
        np.savez(folder / f"{name}.npz", re=field.real, im=field.imag, **axes)
        files.append({"path": f"{name}.npz", "polarization": name})
    radii = {"radius": f"{RADIUS} m", "antenna_radius": f"{ANTENNA_RADIUS} m"}
    write_yaml(
        folder / "job.yaml", {"analysis": "spherical", "file": files, "probe": "wr90"} | radii
    )


def ours(folder: Path) -> tuple[float, float]:
    """CPU seconds a frequency, and the process's peak memory in MB."""
    values = np.load(folder / "scan.npy")
    began = time.process_time()
    for frequency, field in zip(FREQUENCIES, values, strict=True):
        scan = SphereScan(
            THETA,
            PHI,
            RADIUS,
            frequency,
            dict(zip(POLARIZATIONS, field, strict=True)),
            axes=("theta", "phi"),
        )
        modes = SphereField(scan, PROBE, ANTENNA_RADIUS).modes
        assert (modes.degree, modes.order) == (DEGREE, DEGREE)
    seconds = time.process_time() - began
    return seconds / len(values), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def peer(folder: Path) -> float:
    """CPU seconds a frequency, for the real and the imaginary part, after a first call."""
    fields = [[field.real.copy(), field.imag.copy()] for field in np.load(folder / "scan.npy")]
    ducc_analysis(fields[0])
    began = time.process_time()
    for parts in fields:
        ducc_analysis(parts)
    return (time.process_time() - began) / len(fields)


def whole_job(folder: Path) -> tuple[float, float]:
    """The seconds and the peak memory in MB of `lab analyze`, from the files to the report."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "lab", "analyze", folder / "job.yaml", "--out", folder / "out"]
    subprocess.run([*command, "--strict"], check=True, stdout=subprocess.DEVNULL, timeout=600)
    seconds = time.perf_counter() - began
    return seconds, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024


def ducc_analysis(parts: list[np.ndarray]) -> list[np.ndarray]:
    return [
        ducc0.sht.analysis_2d(map=part, spin=1, lmax=DEGREE, geometry="CC", nthreads=1)
        for part in parts
    ]


def disagreement() -> float:
    """The largest difference of our coefficients from ducc0's, against the largest coefficient.

    The field is made by our own synthesis of random modes, so that every one of them is tested.
    """
    m, n = np.arange(-DEGREE, DEGREE + 1), np.arange(DEGREE + 1)
    random = np.random.default_rng(0).standard_normal((2, len(m), len(n), 2)) @ [1, 1j]
    field = Modes(random * (n >= np.maximum(np.abs(m), 1)[:, None])).series.on_grid(THETA, PHI)
    theirs = np.zeros((2, len(m), len(n)), complex)
    rising, degrees = np.triu_indices(DEGREE + 1)
    for unit, part in zip(
        (1, 1j), ducc_analysis([field.real.copy(), field.imag.copy()]), strict=True
    ):
        theirs[:, DEGREE + rising, degrees] += unit * part
        theirs[:, DEGREE - rising, degrees] += unit * (rising > 0) * (-1) ** rising * part.conj()
    gradient, curl = theirs * np.sqrt((2 * n + 1) / (4 * np.pi))
    expected = np.array([-s * (gradient - 1j * s * curl) for s in (1, -1)])
    found = Modes.of_grid(THETA, PHI, field).coefficients
    return float(np.abs(found - expected).max() / np.abs(expected).max())


def afresh(work: Callable[..., Any], *arguments: Any) -> Any:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(work, arguments)


def main() -> None:
    print(machine())
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as ducc0 is run
    print(f"Our coefficients are ducc0's within {afresh(disagreement):.0e}", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        afresh(write_scan, folder)
        runs = [(*afresh(ours, folder), afresh(peer, folder)) for _ in range(REPEATS)]
        seconds, megabytes, of_peer = np.median(runs, axis=0)
        print(f"With probe correction: {1000 * seconds:.1f} ms a frequency, {megabytes:.0f} MB")
        print(f"ducc0 alone: {1000 * of_peer:.1f} ms; the ratio is {seconds / of_peer:.2f}")
        seconds, megabytes = afresh(whole_job, folder)
        print(f"The whole job, from .npz files to the report: {seconds:.0f} s, {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
