import numpy as np
import pytest

from analysis.calibration.plate_geometry import PlateGeometry

PUBLISHED = {"distances": (2.0, 2.0), "plate": 0.5, "screen": (3.0, 1.9)}


def test_the_published_bench_has_its_zone_and_its_illumination():
    geometry = PlateGeometry(**PUBLISHED)
    assert geometry.fresnel_zone(3e8) == pytest.approx(2, abs=0.01)
    assert "±9.4°" in geometry.advise(3e8, 1e9)[1].text


@pytest.mark.parametrize(
    ("changes", "degrees", "expected"),
    [
        ({}, 0, []),
        ({"plate": 0.3}, 0, []),
        ({"plate": 0.2}, 0, ["plate-too-small"]),
        ({}, 60, ["plate-too-small"]),
        ({"screen": (3.0, 1.5)}, 0, ["screen-too-small"]),
        ({"distances": (0.5, 2.0)}, 0, ["illumination-curved"]),
    ],
)
def test_each_fault_of_a_bench_has_its_warning(changes, degrees, expected):
    findings = PlateGeometry(**PUBLISHED | changes).advise(3e8, 1e9, np.radians([0, degrees]))
    assert [finding.code for finding in findings if finding.level != "note"] == expected
