"""The keys that a spherical job and a spherical scan's plan share."""

import math
from typing import Annotated, Self

from pydantic import model_validator

from analysis.arrays import Floats
from analysis.band import shown_frequencies
from analysis.findings import Finding
from analysis.spherical.echo_filter import EchoFilter
from analysis.spherical.findings import probe_findings
from analysis.spherical.layout import Layout
from lab.files.fields import Model, Place, Size
from lab.measurements.pattern.keys import AntennaKeys, Direct, GainSpec


class FilterSpec(Model):
    """The smallest sphere that holds the antenna, wherever its centre is."""

    centre: Place = (0.0, 0.0, 0.0)
    radius: Size

    @property
    def model(self) -> EchoFilter:
        return EchoFilter(self.centre, self.radius)


class SphereGain(GainSpec):
    """The standard's scan has the antenna's radii and no filter, unless these keys say so."""

    radius: Size | None = None
    antenna_radius: Size | None = None
    filter: FilterSpec | None = None


class SphereKeys(AntennaKeys):
    radius: Size
    antenna_radius: Size
    """That of the smallest sphere about the origin that holds the antenna."""
    filter: FilterSpec | None = None
    gain: Annotated[SphereGain, Direct] | None = None

    @model_validator(mode="after")
    def _antenna_inside(self) -> Self:
        for keys, section in ((self, ""), (self.of_standard(), "gain.")):
            if keys.antenna_radius >= keys.radius:
                raise ValueError(
                    f"{section}antenna_radius is {1000 * keys.antenna_radius:g} mm, and must be "
                    f"less than {section}radius, {1000 * keys.radius:g} mm. Both count from where "
                    "the axes cross"
                )
            if keys.filter and math.hypot(*keys.filter.centre) >= keys.antenna_radius:
                raise ValueError(
                    f"{section}filter.centre lies outside {section}antenna_radius, which counts "
                    "from where the axes cross and must hold the whole antenna"
                )
        return self

    def probe_findings(self, layout: Layout, frequencies: Floats) -> list[Finding]:
        """How the probe suits the band. The highest frequency that shows a fault speaks for all."""
        of_file = self.probe.findings(frequencies)
        by_code = {
            finding.code: finding
            for frequency in shown_frequencies(frequencies)
            for finding in probe_findings(
                self.probe.model, layout, self.radius, self.antenna_radius, frequency
            )
        }
        return [*of_file, *by_code.values()]

    def of_standard(self) -> Self:
        """The keys of the gain standard's scan."""
        if self.gain is None:
            return self
        return self.model_copy(
            update={
                "radius": self.gain.radius or self.radius,
                "antenna_radius": self.gain.antenna_radius or self.antenna_radius,
                "filter": self.gain.filter,
            }
        )
