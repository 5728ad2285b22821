"""Sections of the plans that scan."""

from typing import Any, Self

from pydantic import model_validator

from lab.files import quantities
from lab.files.fields import Angle, Length, Model
from lab.measurements.scan.plan import WIDEST_SECTOR, GridReference


class ScanReference(GridReference):
    x: Length | None = None
    y: Length | None = None


class Sector(Model):
    """The angles from boresight that must be valid, in the xz and in the yz plane."""

    x: tuple[Angle, Angle]
    y: tuple[Angle, Angle]

    @model_validator(mode="before")
    @classmethod
    def _cone(cls, given: Any) -> Any:
        if isinstance(given, dict):
            return given
        half = quantities.ANGLE.parse(given)
        return {"x": (-half, half), "y": (-half, half)}

    @model_validator(mode="after")
    def _ahead(self) -> Self:
        if not all(-WIDEST_SECTOR < low < high < WIDEST_SECTOR for low, high in (self.x, self.y)):
            raise ValueError("each range must be [lowest, highest], within ±87 deg")
        return self


class Slot(Model):
    slot: int | None = None
