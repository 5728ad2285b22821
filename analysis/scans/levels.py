"""A band's figures, held to what an antenna can do and to their own uncertainty.

Each check speaks of its worst frequency. The limits are judgements.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.findings import Finding, doubt, warning
from analysis.formatting import hertz, with_uncertainty
from analysis.patterns.beam import Beam
from analysis.ripple import rms
from analysis.scans.budget import ScanChecks
from analysis.slips import SIGNIFICANT, fits_better
from analysis.units import LIGHT_SPEED

MISMATCH_DB = 0.1
"""The uncertainty that is assumed of each scan's S21, for a ripple of −40 dB from the calibration
and from mismatch."""
USUAL_GAIN_UNCERTAINTY_DB = 0.2
"""That of a standard's or a probe's stated gain. Makers give ±0.3 to ±0.5 dB as a bound."""

MEANINGLESS_DB = 0.7  # an uncertainty at which a level means little
MEANINGLESS_ANGLE = 0.1  # likewise for the beam's direction and width, in beamwidths
POOR = 0.4  # of those
_LEAST_EXCESS_DB = 0.5  # of a gain over its limit, that no error explains
MOST_ANTENNA_LOSS_DB = 6.0
_MOST_STANDARD_LOSS_DB = 2.0  # beyond its stated loss
_SOUND_STANDARD_DB = 0.4  # by which a sound standard's directivity may differ from its gain
_WIDEST_AIMED = math.radians(60)
_BEAM_EDGE_DB = -3
_ON_AXIS = 0.15  # of the beamwidth


@dataclass(frozen=True)
class Measured:
    """One antenna at one frequency."""

    beam: Beam
    checks: ScanChecks
    gain_db: float = math.nan
    """Of both polarisations together: as found, or for a standard as stated."""
    u_gain_db: float = math.nan

    @property
    def directivity_db(self) -> float:
        return 10 * math.log10(self.beam.directivity)

    @property
    def at(self) -> str:
        return f"at {hertz(self.checks.frequency)}"

    @property
    def width(self) -> float:
        """The wider of the two beamwidths."""
        return float(np.nan_to_num(self.beam.widths, nan=math.pi).max())

    @property
    def u_level_db(self) -> float:
        """That of the directivity, without the power that a scan is not meant to see."""
        own = self.checks.uncertainty
        return own.directivity_db if self.checks.knows_directivity else own.peak_db

    @property
    def least_excess_db(self) -> float:
        """The least excess of the gain over the directivity that their errors do not explain.
        Power that is not seen only raises the directivity."""
        return max(_LEAST_EXCESS_DB, SIGNIFICANT * math.hypot(self.u_gain_db, self.u_level_db))

    @property
    def has_aim(self) -> bool:
        """The peak of a broad beam or a ring goes wherever a ripple takes it."""
        return self.width < _WIDEST_AIMED

    @property
    def points_aside(self) -> bool:
        return self.has_aim and self.beam.theta >= _ON_AXIS * self.width

    @property
    def u_angle(self) -> float:
        """The largest uncertainty of the beam's widths, and of its direction if it has an aim."""
        own = self.checks.uncertainty
        return float(np.nanmax([own.theta if self.has_aim else 0, *own.widths]))

    @property
    def vagueness(self) -> float:
        """The largest uncertainty, against that at which its figure means little."""
        of_angle = self.u_angle / self.width / MEANINGLESS_ANGLE
        return max(self.u_level_db / MEANINGLESS_DB, of_angle)


def gain_uncertainty_db(scans: Sequence[ScanChecks], of_stated_gain_db: float) -> float:
    """Of a gain from those scans: the antenna's, and its standard's if it has one."""
    of_scans = (math.hypot(scan.uncertainty.peak_db, MISMATCH_DB) for scan in scans)
    return math.hypot(of_stated_gain_db, *of_scans)


def uncertainty_findings(band: Sequence[Measured]) -> list[Finding]:
    """Whether the scan leaves its figures poor, or next to meaningless."""
    for one in band:
        if one.has_aim and not one.checks.knows_directivity and one.checks.edge_db > _BEAM_EDGE_DB:
            text = (
                f"The field on the scan's border is about as strong as anywhere {one.at}, so the "
                "peak that is found may be a side lobe. Turn the antenna to the scanned part."
            )
            return [doubt("beam-beyond-scan", text)]
    worst = max(band, key=lambda one: one.vagueness)
    level = "directivity" if worst.checks.knows_directivity else "peak's level"
    text = f"The {level} is uncertain by {worst.u_level_db:.2g} dB {worst.at}"
    if worst.u_angle:
        angle = "direction or width" if worst.has_aim else "width"
        text += f", and the beam's {angle} by {math.degrees(worst.u_angle):.2g}°"
    text += f". That is mostly from {worst.checks.cause}."
    if worst.vagueness > 1:
        return [doubt("beam-too-uncertain", f"The figures mean little. {text}")]
    return [warning("beam-uncertain", text)] if worst.vagueness > POOR else []


def highest_gain_db(size: float, frequency: float) -> float:
    """An antenna catches power from about half a wavelength beyond its rim."""
    return 10 * math.log10(4 * np.pi * (size * frequency / LIGHT_SPEED + 1) ** 2)


def gain_findings(
    band: Sequence[Measured], size: float, size_key: str = "aperture", has_radius: bool = False
) -> list[Finding]:
    """Whether the gain is possible for the antenna's directivity, and for its `size`."""
    advice = "Check the calibration, and the gain of the probe or the standard."
    if has_radius:  # the gain goes with its square, in wavelengths
        advice += " Check `radius` and the frequency too."
    worst = max(band, key=lambda one: one.gain_db - one.directivity_db - one.least_excess_db)
    if worst.gain_db - worst.directivity_db > worst.least_excess_db:
        text = f"The gain exceeds the directivity: {_both(worst)}. {advice}"
        return [doubt("gain-exceeds-directivity", text)]
    for one in band:
        limit_db = highest_gain_db(size, one.checks.frequency)
        if one.gain_db - limit_db > one.least_excess_db:
            text = (
                f"The gain is {one.gain_db:.1f} dBi {one.at}, but an antenna of that size has at "
                f"most {limit_db:.1f} dBi. Check `{size_key}`. {advice}"
            )
            return [doubt("gain-exceeds-aperture", text)]
    worst = max(band, key=lambda one: one.directivity_db - one.gain_db)
    most_loss_db = MOST_ANTENNA_LOSS_DB + worst.checks.uncertainty.directivity_db
    if worst.directivity_db - worst.gain_db > most_loss_db:
        text = (
            f"The gain is far below the directivity: {_both(worst)}. The antenna is that lossy or "
            f"mismatched, or else a cable's loss counts as its own. {advice}"
        )
        return [warning("gain-low", text)]
    return []


def standard_findings(
    standard: Sequence[Measured], antenna: Sequence[Measured], loss_db: float
) -> list[Finding]:
    """Whether the standard's scan is that of an antenna with the stated gain and loss."""
    return (
        _one_figure_findings(standard)
        or _swap_findings(standard, antenna, loss_db)
        or _stated_gain_findings(standard, loss_db)
    )


def _swap_findings(
    standard: Sequence[Measured], antenna: Sequence[Measured], loss_db: float
) -> list[Finding]:
    def misfit(band: Sequence[Measured]) -> float:
        directivities_db = np.array([one.directivity_db for one in band])
        return rms(directivities_db - loss_db - [one.gain_db for one in standard])

    as_standard, as_antenna = standard[len(standard) // 2], antenna[len(standard) // 2]
    if as_antenna.points_aside:  # a standard points along the axis
        return []
    unseen_db = as_standard.checks.uncertainty.directivity_db - as_standard.u_level_db
    suits_better = fits_better(misfit(antenna), misfit(standard), _SOUND_STANDARD_DB + unseen_db)
    aims_better = as_standard.points_aside and as_antenna.has_aim
    if not (suits_better or aims_better):
        return []
    text = (
        "The antenna's scan suits the standard far better than this one does, in its directivity "
        "or in where it points. Are `file` and `gain.standard` swapped?"
    )
    return [doubt("standard-swapped", text)]


def _one_figure_findings(standard: Sequence[Measured]) -> list[Finding]:
    if len({one.gain_db for one in standard}) > 1:
        return []
    rising = sorted(standard, key=lambda one: one.directivity_db)
    lowest, highest = rising[0], rising[-1]
    change_db = highest.directivity_db - lowest.directivity_db
    of_scan_db = math.hypot(*(one.checks.uncertainty.directivity_db for one in (lowest, highest)))
    # At best the one gain is right in the middle, and wrong by half the change at the ends.
    if change_db / 2 < math.hypot(lowest.u_gain_db, of_scan_db):
        return []
    text = (
        f"One gain serves the whole band, but the standard's directivity changes by "
        f"{change_db:.1f} dB over it. Give its gain at each frequency, as `gain_table`."
    )
    return [doubt("standard-one-gain", text)]


def _stated_gain_findings(standard: Sequence[Measured], loss_db: float) -> list[Finding]:
    for one in standard:
        excess_db = one.gain_db + loss_db - one.directivity_db
        most_loss_db = _MOST_STANDARD_LOSS_DB + one.checks.uncertainty.directivity_db
        if not -most_loss_db < excess_db < one.least_excess_db:
            text = (
                f"The standard's stated gain does not suit its own scan: {_both(one)}. Check its "
                "gain and its file. If it is truly that lossy, give `gain.loss`."
            )
            return [doubt("standard-gain-wrong", text)]
    return []


def _both(one: Measured) -> str:
    gain = with_uncertainty(one.gain_db, one.u_gain_db, "dBi")
    directivity = with_uncertainty(one.directivity_db, one.checks.uncertainty.directivity_db, "dBi")
    return f"{one.at} the gain is {gain}, and the directivity {directivity}"
