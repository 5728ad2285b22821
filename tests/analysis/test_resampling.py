import numpy as np
import pytest

from analysis.resampling import onto_grid


def field(angle):
    """Of a source that stands off centre, with orders up to about 20."""
    return (1.5 + np.cos(angle)) * np.exp(14j * np.cos(angle - 0.4))


def serpentine(grid, rows=4):
    """Offsets of 0.4 steps each way, with scatter."""
    scatter = np.random.default_rng(0).normal(0, 0.03, (rows, len(grid)))
    return (grid[1] - grid[0]) * (0.4 * (-1) ** np.arange(rows)[:, None] + scatter)


@pytest.mark.parametrize("count", [60, 61], ids=["open", "end repeated"])
def test_a_whole_turn_is_resampled_as_periodic(count):
    grid = np.radians(6) * np.arange(count) - np.pi
    offsets = serpentine(grid)
    found = onto_grid(field(grid + offsets), offsets, grid, is_angle=True)
    assert np.abs(found - field(grid)).max() < 1e-3


def test_an_arc_is_resampled_up_to_its_ends():
    grid = np.radians(np.arange(-60, 61, 5))
    offsets = serpentine(grid)
    readings = field(grid + offsets)
    errors = np.abs(onto_grid(readings, offsets, grid, is_angle=True) - field(grid))
    assert np.abs(readings - field(grid)).max() > 0.8
    peak = np.abs(readings).max()
    assert errors[:, 2:-2].max() < 0.01 * peak
    assert errors.max() < 0.05 * peak


def test_readings_without_offsets_are_untouched():
    grid = np.radians(np.arange(0, 360, 10))
    readings = field(grid)
    assert onto_grid(readings, np.zeros(len(grid)), grid, is_angle=True) is readings
