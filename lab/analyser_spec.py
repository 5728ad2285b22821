"""The `analyser` section of a bench file."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from pydantic import AfterValidator, Field

from drivers.protocols import Abilities, Clock, Connection
from lab import registry
from lab.fields import (
    Frequency,
    LowerCase,
    Model,
    Name,
    Positive,
    Power,
    Time,
)

if TYPE_CHECKING:
    from drivers.base import Analyser


def registered(kind: registry.Kind) -> AfterValidator:
    return AfterValidator(lambda name: registry.load(kind, name) and name)


class AnalyserSpec(Model):
    driver: Annotated[str, LowerCase, registered("analysers")]
    address: Name
    max_power: Power
    band: tuple[Frequency, Frequency] | None = None
    """This model's, for `lab check`. A run asks the instrument in any case."""
    pulsed: bool = False
    baud: int | None = Field(None, gt=0)
    timeout: Annotated[Time, Positive] = 5.0

    @property
    def abilities(self) -> Abilities:
        family: Abilities = registry.load("analysers", self.driver).abilities
        return replace(family, band=self.band) if self.band else family

    def build(self, clock: Clock) -> "Analyser":
        family: type[Analyser] = registry.load("analysers", self.driver)
        return family(Connection(self.address, clock, self.timeout, self.baud))
