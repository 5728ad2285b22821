"""An antenna's far field from its planar scan, and what that says of how it was scanned."""

from analysis.errors import DataError
from analysis.findings import Finding, doubt, note, warning
from analysis.formatting import hertz
from analysis.patterns.probes import Probe
from analysis.planar.diagnostics import phase_looks_reversed
from analysis.planar.scan import Scan
from analysis.planar.transform import FarField


def antenna_far_field(
    scan: Scan, probe: Probe, aperture: float, second_plane: Scan | None = None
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


def antenna_findings(far: FarField, conjugated: bool) -> list[Finding]:
    """The checks that one frequency settles for a whole band.

    `conjugated` says whether the raw data's sign of phase was reversed to make the scan.
    """
    found = []
    if not far.has_both_polarizations:
        (scanned,) = far.scan.fields
        found.append(
            warning(
                "one-polarization",
                f"Only the {scanned} polarisation is scanned, and the other is taken as zero. The "
                "cross-polar and circular components and the axial ratio are therefore not known, "
                "and the directivity is too high if the antenna radiates cross-polar power.",
            )
        )
    if phase_looks_reversed(far):
        remedy = "conjugate: false" if conjugated else "conjugate: true"
        found.append(
            doubt(
                "phase-reversed",
                "The phase convention looks reversed: the data fit a wave that runs towards the "
                "antenna better than one that leaves it. That mirrors the pattern. Check the sign "
                f"of the receiver's phase, and if it is the cause, set `{remedy}`.",
            )
        )
    else:
        found.append(
            note(
                "phase-convention",
                "Phase convention: the data fit a wave that leaves the antenna, with time as "
                "exp(+jωt).",
            )
        )
    return found
