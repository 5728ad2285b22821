"""Whether the readings on a sphere or a cylinder come from the stated antenna, and if not, why."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from analysis.findings import Finding, doubt, has_doubt, note, warning
from analysis.formatting import hertz, rounded
from analysis.scans.fit import AntennaFit, radius_of_modes
from analysis.scans.focus import Focus
from analysis.scans.phase_sign import Sign
from analysis.scans.suspects import suspect_finding
from analysis.slips import DECISIVE, Slip, likeliest_slip

# These are judgements. A misfit is an rms amplitude, against the scan's.
SOUND_MISFIT = 0.01  # −40 dB: what the scan of a good range leaves unexplained
BEST_MISFIT = 0.003  # −50 dB, which is what the fit itself reaches
NOTABLE_MISFIT = 0.1  # 1 % of the power
_WORST_MISFIT = 0.173  # 3 % of the power; less than on a plane, since more of a slip stays hidden
_WORST_ALIASING = 0.15  # 2 % of the power
_ABOUT_AS_WELL = 1.5


class StatedAntenna(ABC):
    """One frequency of a scan, and what the job says of it."""

    conjugated: bool
    """Whether the raw data's sign of phase was reversed to make the scan."""

    @property
    @abstractmethod
    def frequency(self) -> float: ...

    @property
    @abstractmethod
    def radius(self) -> float: ...

    @property
    @abstractmethod
    def fit(self) -> AntennaFit: ...

    @abstractmethod
    def reading_findings(self) -> list[Finding]:
        """Those of the raw readings. Spoilt ones fit no antenna, and could suggest any slip."""

    @abstractmethod
    def sign(self) -> Sign | None:
        """What one frequency shows. None if the other sign would give the same pattern."""

    @abstractmethod
    def slips(self) -> Iterator[Slip]:
        """The likelier come first."""

    @abstractmethod
    def aliasing(self) -> float | None:
        """The share of the field at the grid's last modes. None if the antenna's end earlier."""

    @abstractmethod
    def sizes(self) -> tuple[str, str]:
        """The stated antenna in words, and the keys that state it."""

    @property
    @abstractmethod
    def focus(self) -> Focus | None:
        """None if too little of the pattern is sound."""

    @property
    def misfit(self) -> float:
        """As much of it as reaches the pattern."""
        return self.fit.misfit

    def findings(self, of_band: Sign = Sign.UNKNOWN) -> list[Finding]:
        """`of_band` is the sign that the phase's change with frequency shows."""
        if spoilt := self.reading_findings():
            return spoilt
        sign = self.sign() if of_band is Sign.UNKNOWN else of_band
        if sign in (Sign.REVERSED, Sign.REVERSED_OR_FOCUSED):
            return [sign.finding(self.conjugated)]
        found = self._grid_findings()
        if not has_doubt(found):
            found += self._misfit_findings()
        if not has_doubt(found) and self.focus and (radius := self.focus.better_radius()):
            found.append(self.other_radius(radius))
        if sign and not has_doubt(found):
            found.append(sign.finding(self.conjugated))
        return found

    def _grid_findings(self) -> list[Finding]:
        aliasing, at = self.aliasing(), f"At {hertz(self.frequency)}"
        if aliasing is None:
            return []
        if aliasing > _WORST_ALIASING:
            text = (
                f"{at} the last modes that the angular steps carry hold {_percent(aliasing)} % of "
                "the power. Higher ones alias, and cannot be told from them. Scan in finer steps."
            )
            return [doubt("scan-aliased", text)]
        text = (
            f"{at} the grid carries no modes beyond the antenna's own, so their spectrum cannot "
            "show an echo, a misalignment or too small an `antenna_radius`."
        )
        return [note("no-spare-modes", text)]

    def _misfit_findings(self) -> list[Finding]:
        if self.misfit < BEST_MISFIT:
            return []
        if self.misfit < DECISIVE * SOUND_MISFIT:
            return [suspect] if (suspect := suspect_finding(self.fit)) else []
        # A slip must lead to a good fit, and not just to one that is less bad.
        slip = likeliest_slip(min(self.fit.misfit, _WORST_MISFIT), self.slips(), SOUND_MISFIT)
        return [slip or suspect_finding(self.fit) or self._stray_finding()]

    def _stray_finding(self) -> Finding:
        antenna, keys = self.sizes()
        text = (
            f"At {hertz(self.frequency)}, {_percent(self.misfit)} % of the power does not come "
            f"from {antenna}."
        )
        if self.misfit <= NOTABLE_MISFIT:
            return note("stray-field-weak", text)
        text += (
            f" Check {keys}, the frequency, and the file's angles, polarisations and units. If "
            "they are right, look for echoes, misalignment and noise."
        )
        if self.misfit > _WORST_MISFIT:
            return doubt("field-not-from-antenna", text)
        return warning("stray-field", f"{text} The uncertainty holds those three, but no slip.")

    def larger_radius(self, highest: int, k: float, stated: float) -> Finding:
        """What to say if the antenna has modes up to `highest`."""
        shown = millimetres(radius_of_modes(highest) / k)
        text = (
            f"The modes show an antenna that reaches about {shown} from the centre, and not "
            f"{millimetres(stated)}. Check `antenna_radius`, which must hold the whole antenna "
            "where it stands, and the frequency."
        )
        if self.fit.misfit > NOTABLE_MISFIT:
            return doubt("antenna-radius-wrong", text)
        return warning("antenna-radius-small", text)

    def other_radius(self, radius: float) -> Finding:
        return doubt(
            "radius-wrong",
            f"The field fits a radius of about {millimetres(radius)} far better than "
            f"{millimetres(self.radius)}. Check `radius`, which reaches from the axis to the "
            "probe, and the frequency.",
        )


def millimetres(length: float) -> str:
    return f"{rounded(1000 * length, 3)} mm"


def _percent(amplitude: float) -> str:
    """Of the power."""
    return rounded(100 * amplitude**2, 2)


def least_that_fits(slips: list[Slip]) -> list[Slip]:
    """Of ever larger antennas, the first that fits about as well as any."""
    least = max(min((slip.misfit for slip in slips), default=0), BEST_MISFIT)
    return [slip for slip in slips if slip.misfit < _ABOUT_AS_WELL * least][:1]
