"""What a scan says about its own errors. Levels are amplitudes, as shares of the peak."""

from dataclasses import replace

import numpy as np

from analysis.arrays import Floats
from analysis.planar.propagation import PlaneWaves
from analysis.planar.scan import Scan
from analysis.planar.transform import FarField
from analysis.planar.validity import ValidRegion

_DIRECTIONS = 41  # along each direction cosine


def edge_level(scan: Scan) -> float:
    amplitude = scan.amplitude
    return float(max(amplitude[[0, -1]].max(), amplitude[:, [0, -1]].max()) / amplitude.max())


def sample_noise(scan: Scan) -> float | None:
    """The rms noise of one sample, from the part of the spectrum that no wave can reach."""
    windowed = scan.windowed(1.0)
    u, v = (
        scan.wavelength * np.fft.fftfreq(len(axis), step)
        for axis, step in zip((scan.x, scan.y), scan.steps, strict=True)
    )
    invisible = np.hypot(u[:, None], v) > 1.2
    if invisible.sum() < 20:
        return None
    power = np.abs(np.fft.fft2(list(windowed.fields.values()))[:, invisible]) ** 2
    window_power = (3 / 8) ** 2 * invisible.size
    return float(np.sqrt(np.median(power) / np.log(2) / window_power))


def noise_level(far: FarField, noise: float) -> float:
    """The rms far field, on boresight, of that much noise on every sample."""
    scan = far.scan
    flat = {name: np.ones(field.shape, complex) for name, field in scan.fields.items()}
    coherent = FarField(replace(scan, fields=flat), far.probe).at(np.zeros(1), np.zeros(1))
    return float(noise * np.abs(coherent).max() / np.sqrt(scan.amplitude.size))


def valid_directions(valid: ValidRegion) -> Floats:
    """A sample of the valid region, shaped (2, n)."""
    axes = (
        np.linspace(np.sin(low), np.sin(high), _DIRECTIONS)
        for low, high in (valid.x_angles, valid.y_angles)
    )
    u, v = np.meshgrid(*axes)
    inside = valid.contains(u, v)
    return np.array([u[inside], v[inside]])


def largest_difference(one: FarField, other: FarField, directions: Floats) -> float:
    return float(np.linalg.norm(one.sound(*directions) - other.sound(*directions), axis=0).max())


def truncation(far: FarField, directions: Floats) -> float:
    """What the outermost tenth of the scan adds: the part beyond is taken to add as much."""
    whole = FarField(far.scan, far.probe)
    return largest_difference(whole, replace(whole, scan=far.scan.cropped(0.9)), directions)


def aliasing(scan: Scan) -> float:
    """The spectrum where it folds over, against its peak; 0 if no wave reaches that far."""
    if max(scan.steps) <= scan.wavelength / 2:
        return 0.0
    spectrum = np.linalg.norm(np.fft.fft2(list(scan.fields.values())), axis=0)
    folds = spectrum[len(scan.x) // 2], spectrum[:, len(scan.y) // 2]
    coarse = (step > scan.wavelength / 2 for step in scan.steps)
    return float(
        max(fold.max() for fold, is_coarse in zip(folds, coarse, strict=True) if is_coarse)
        / spectrum.max()
    )


def looks_reversed(far: FarField, size: float) -> bool:
    """With the opposite phase convention the antenna's image lies in front of the scan."""
    scan = far.scan
    mirrored = replace(scan, fields={name: field.conj() for name, field in scan.fields.items()})
    if far.second_plane:
        second = far.second_plane
        other = replace(
            second, fields={name: field.conj() for name, field in second.fields.items()}
        )
        ahead = np.array(np.meshgrid(*[np.linspace(-0.5, 0.5, 11)] * 2)).reshape(2, -1)
        as_given = largest_difference(FarField(scan), FarField(second), ahead)
        return largest_difference(FarField(mirrored), FarField(other), ahead) < as_given / 2
    inside = np.linspace(-0.5, 0.5, int(4 * size / scan.wavelength) + 3) * size
    as_given, reversed_ = (
        (np.abs(PlaneWaves(FarField(s)).field(inside, inside, 0)) ** 2).sum()
        for s in (scan, mirrored)
    )
    return bool(reversed_ > 1.1 * as_given)
