"""The `analyser` section of a bench file."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from drivers.protocols import Clock, Connection
from drivers.sweep import Abilities
from lab import registry
from lab.errors import InputError
from lab.files.fields import Frequency, LowerCase, Model, Name, Positive, Power, Time

if TYPE_CHECKING:
    from drivers.base import Analyser

# What pyvisa cannot parse: an alias, another computer's instrument, PXI, and an IPv6 host.
_FOR_A_VENDORS_VISA = re.compile(r"[\w -]+|visa://.+|PXI\d*::.+|TCPIP\d*::\[.+\].*", re.IGNORECASE)


def registered(group: registry.Group) -> AfterValidator:
    return AfterValidator(lambda name: registry.load(group, name) and name)


def address_warnings(
    address: str, adapter: str | None, visa: str | None, section: str
) -> list[str]:
    """Raises `InputError` if a VISA address is malformed. Nothing is looked up or connected."""
    from pyvisa import rname

    from drivers.links.channels import SetupError
    from drivers.links.visa_address import no_address, route

    try:
        route(address, adapter, section)
        rname.parse_resource_name(address.upper())  # a vendor's VISA ignores case
    except SetupError as error:
        raise InputError(str(error)) from error
    except rname.InvalidResourceName:
        if visa == "@py" or not _FOR_A_VENDORS_VISA.fullmatch(address):
            raise InputError(str(no_address(address, section))) from None
        return [
            f"{section}.address is {address!r}, which only a vendor's VISA can know. "
            "Try it with `lab doctor`."
        ]
    return []


class AnalyserSpec(Model):
    driver: Annotated[str, LowerCase, registered("analysers")]
    address: Name
    max_power: Power
    band: tuple[Frequency, Frequency] | None = None
    """This model's, for `lab check`. A run asks the instrument in any case."""
    pulsed: bool = False
    baud: int | None = Field(None, gt=0)
    timeout: Annotated[Time, Positive] = 5.0
    visa: Name | None = None
    """A VISA library, as pyvisa names it. It is loaded only when the analyser is opened."""
    adapter: Name | None = None
    """The interface resource of the Prologix adapter that `address` lies behind."""

    @model_validator(mode="after")
    def _visa_keys_fit(self) -> Self:
        if (self.visa or self.adapter) and registry.load("analysers", self.driver).baud:
            raise ValueError(
                f"a {self.driver} is on a serial port, not on VISA: leave visa and adapter out"
            )
        if self.adapter and self.visa not in (None, "@py"):
            raise ValueError(
                f"visa is {self.visa!r}, but a Prologix adapter needs pyvisa-py: leave visa out"
            )
        return self

    @property
    def abilities(self) -> Abilities:
        family: Abilities = registry.load("analysers", self.driver).abilities
        return replace(family, band=self.band) if self.band else family

    def address_warnings(self) -> list[str]:
        """Raises `InputError` if the address is malformed."""
        if registry.load("analysers", self.driver).baud:
            return []
        return address_warnings(self.address, self.adapter, self.visa, "analyser")

    def build(self, clock: Clock) -> "Analyser":
        family: type[Analyser] = registry.load("analysers", self.driver)
        connection = Connection(
            self.address, clock, self.timeout, self.baud, visa=self.visa, adapter=self.adapter
        )
        return family(connection)
