"""An analyser as it was found, and which sweeps its calibration allows."""

from dataclasses import dataclass

from drivers.errors import LimitError
from drivers.sweep import Correction, SweepSettings

Band = tuple[float, float]

_ROUNDING_HZ = 1.0  # some analysers keep whole hertz
_WAYS_OUT = (
    "Or say that you want this: `sweep.correction: off` measures without the correction, and "
    "`sweep.correction: extrapolate` leaves the matter to the instrument."
)


@dataclass(frozen=True)
class Found:
    """An analyser's state before a run: frequencies in Hz, power in dBm.

    None stands for what the instrument does not tell.
    """

    band: Band | None
    """The band that it was set to sweep."""
    power: float | None
    corrected: bool | None
    """Whether its own error correction was on."""
    calibrated: Band | None = None
    """A band that its calibration is known to cover."""
    survives_linear_sweep: bool = True
    """False if a change to a linear frequency sweep would switch its correction off."""

    def covers(self, settings: SweepSettings) -> bool:
        """Whether its calibration is known to cover that sweep."""
        return self.calibrated is not None and _is_inside(settings, self.calibrated)

    def refuse_harm(self, settings: SweepSettings) -> None:
        """Refuse a sweep that would end the analyser's correction, or leave its band.

        If the analyser does not tell whether its correction is on, it is taken to be on.
        """
        if self.corrected is False or settings.correction != Correction.KEEP:
            return
        if not self.survives_linear_sweep:
            raise LimitError(
                "The analyser is calibrated for another type of sweep, and a linear one would "
                f"switch its correction off. Calibrate it for a linear sweep. {_WAYS_OUT}"
            )
        band = self.calibrated or self.band
        if band is None or _is_inside(settings, band):
            return
        if self.calibrated:
            bound = f"the analyser's calibrated band of {_show(band)}"
            remedy = "calibrate it anew"
        else:
            state = "is on" if self.corrected else "may be on"
            bound = (
                f"the {_show(band)} that the analyser is set to. Its correction {state}, and it "
                "does not tell how far the calibration reaches"
            )
            remedy = "set it to the whole of its calibrated band"
        raise LimitError(
            f"The sweep of {_show((settings.start, settings.stop))} leaves {bound}. Bring "
            f"sweep.start and sweep.stop inside that, or {remedy}. {_WAYS_OUT}"
        )


def _is_inside(settings: SweepSettings, band: Band) -> bool:
    return band[0] - _ROUNDING_HZ <= settings.start and settings.stop <= band[1] + _ROUNDING_HZ


def _show(band: Band) -> str:
    return f"{band[0] / 1e6:.12g} to {band[1] / 1e6:.12g} MHz"
