"""A signal that reaches the receiver past the antenna and the probe, and so is the same everywhere.

All the points of a scan add it up in phase. Even a weak one makes a false lobe on boresight.
"""

from dataclasses import replace

import numpy as np

from analysis.findings import Finding, doubt, warning
from analysis.formatting import level
from analysis.planar.scan import Scan
from analysis.planar.sources import fit_sources
from analysis.slips import Slip, likeliest_slip

# These are judgements, as amplitudes against the beam's peak.
_SOUND_LOBE = 0.003  # −50 dB
_WORST_LOBE = 0.1  # −20 dB, which is as high as many a true side lobe


def without_leakage(scan: Scan, size: float) -> tuple[list[Finding], Scan]:
    """The finding and the scan less its leakage, if a constant explains the highest stray lobe.

    `size` is the aperture's. Its sources take up a part of a constant, as they do of the scan.
    """
    rest = fit_sources(scan, size).rest
    ones = replace(scan, fields={"x": np.ones((len(scan.x), len(scan.y)), complex)})
    of_one = fit_sources(ones, size).rest.fields["x"]
    power = np.vdot(of_one, of_one).real or 1
    constants = {name: np.vdot(of_one, field) / power for name, field in rest.fields.items()}
    leakage = replace(scan, fields={name: c * ones.fields["x"] for name, c in constants.items()})
    unexplained = replace(scan, fields={name: c * of_one for name, c in constants.items()})

    clean = scan.minus(leakage)
    peak = _highest_lobe(clean)
    if not peak:
        return [], scan
    slip = Slip(
        _finding(_highest_lobe(leakage) / peak), _highest_lobe(rest.minus(unexplained)) / peak
    )
    if finding := likeliest_slip(_highest_lobe(rest) / peak, [slip], _SOUND_LOBE):
        return [finding], clean
    return [], scan


def _highest_lobe(scan: Scan) -> float:
    return float(np.linalg.norm(np.fft.fft2(list(scan.fields.values())), axis=0).max())


def _finding(lobe: float) -> Finding:
    text = (
        f"A constant signal leaks into the receiver, and makes a false lobe on boresight of "
        f"{level(lobe)} against the beam. Tighten the connectors, and look for it with "
        "a load in the antenna's place."
    )
    return doubt("leakage", text) if lobe > _WORST_LOBE else warning("leakage-weak", text)
