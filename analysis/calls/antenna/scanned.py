"""What a surface must give, so that an antenna's result can be made of its scan."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Generic, Self, TypeVar

from analysis.band import middle_frequency
from analysis.calls.antenna.results import Remarks
from analysis.calls.antenna.set_up import AntennaSetUp
from analysis.calls.gains import GainStandard
from analysis.findings import Finding
from analysis.io.samples import Samples
from analysis.patterns.beam import Beam
from analysis.patterns.gain import Radiation
from analysis.patterns.own_polarization import own_polarization
from analysis.patterns.pattern import Pattern
from analysis.scans.budget import ScanChecks
from analysis.tables import Table

FarFieldT = TypeVar("FarFieldT", bound=Pattern)


class Scanned(ABC, Generic[FarFieldT]):
    """One antenna's scan on one surface. A subclass is a dataclass with these two fields."""

    set_up: AntennaSetUp
    samples: Samples

    @property
    @abstractmethod
    def size(self) -> float:
        """The antenna's size, which bounds its gain and sets the step of the exports."""

    @property
    def size_key(self) -> str:
        """The key that gives it."""
        return "aperture"

    @property
    def covers_sphere(self) -> bool:
        """As its patterns say."""
        return True

    @cached_property
    def co_polarization(self) -> str:
        """That of the whole band: as given, or the antenna's own in its middle."""
        middle = middle_frequency(self.samples.frequencies)
        return self.set_up.co_polarization or own_polarization(self.far_field(middle))

    @abstractmethod
    def far_field(self, frequency: float) -> FarFieldT: ...

    @abstractmethod
    def direct_gain_scale(self, far: FarFieldT) -> float:
        """The factor that makes |E|² the realised gain, if S21 is calibrated."""

    @abstractmethod
    def standard(self, samples: Samples, stated: GainStandard) -> Self:
        """A gain standard's scan, which was taken as this one was."""

    def try_out(self) -> None:
        """Raises what this surface's analysis would, whatever the samples hold."""
        return

    def notes(self) -> list[Finding]:
        """What is said once of the grid and the probe, and not of a standard's again."""
        return []

    @abstractmethod
    def set_up_findings(self) -> list[Finding]:
        """Whether the samples fit the set-up, under the scan's name. One frequency settles it."""

    @abstractmethod
    def checks(
        self, far: FarFieldT, beam: Beam, noise: float | None = None, drift: float | None = None
    ) -> ScanChecks:
        """A run knows the rms `noise` of a sample, and the `drift` left as a share of a reading."""

    def tables(self, far: FarFieldT, radiation: Radiation) -> dict[str, Table]:
        """Further rows at one frequency. Those of "summary" are further columns of that table."""
        return {}

    @abstractmethod
    def remarks(self, far: FarFieldT, radiation: Radiation) -> Remarks:
        """Further headlines and findings, at the middle frequency."""
