"""An antenna's far field from its planar scan, and what that says of how it was scanned."""

from analysis.errors import DataError
from analysis.formatting import hertz
from analysis.patterns.probes import ProbeModel
from analysis.planar.scan import Scan
from analysis.planar.transform import FarField


def antenna_far_field(
    scan: Scan, probe: ProbeModel, aperture: float, second_plane: Scan | None = None
) -> FarField:
    """The far field of an antenna of size `aperture`. Scans that can give no beam are refused."""
    if second_plane and second_plane.fields.keys() != scan.fields.keys():
        raise DataError("Both planes must be scanned in the same polarisations.")
    if not scan.amplitude.any():
        raise DataError(f"The scan holds only zeros at {hertz(scan.frequency)}.")
    return FarField(scan, probe, second_plane, size=aperture)


def direct_gain_scale(far: FarField) -> float:
    """The factor 2k that makes |E|² the realised gain.

    The scan must be S21, calibrated at the antenna's and the probe's ports, and the probe's
    pattern must carry its gain. On boresight this is G·G_probe = (4π/λ²)²·|Σ S21·Δx·Δy|².
    """
    return 2 * far.scan.k
