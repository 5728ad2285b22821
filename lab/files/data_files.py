"""How a job names a data file: by its path, or by `{path: ..., ...}` with what it leaves open."""

from functools import partial
from pathlib import PurePath
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from analysis.io.scan_points import ScanSource
from analysis.io.sweeps import SweepSource
from analysis.surfaces import Surface
from analysis.units import HERTZ, METRES, RADIANS, size_of_unit
from lab.files.fields import Angle, File, Frequencies, LowerCase, Model, Name, OneOrMore, SParameter
from lab.files.run_choice import RUN_KEYS, RunChoice, RunSweeps

Part = Annotated[Literal["re", "im", "db", "magnitude", "phase"], LowerCase]
Coordinate = Literal["x", "y", "z", "theta", "phi", "azimuth"]
Polarization = Annotated[Literal["x", "y", "theta", "phi", "azimuth", "co", "cross"], LowerCase]


def _unit(known: dict[str, float]) -> BeforeValidator:
    return BeforeValidator(partial(size_of_unit, known))


class Units(Model):
    """The units that a file's header leaves out."""

    length: Annotated[float, _unit(METRES)] | None = None
    angle: Annotated[float, _unit(RADIANS)] | None = None
    frequency: Annotated[float, _unit(HERTZ)] | None = None
    phase: Annotated[float, _unit(RADIANS)] | None = None


class ColumnMap(Model):
    """The column of each role: its name, or its number counted from 1."""

    frequency: Name | None = None
    re: Name | None = None
    im: Name | None = None
    db: Name | None = None
    magnitude: Name | None = None
    phase: Name | None = None


class ScanColumnMap(ColumnMap):
    x: Name | None = None
    y: Name | None = None
    z: Name | None = None
    theta: Name | None = None
    phi: Name | None = None
    azimuth: Name | None = None
    radius: Name | None = None
    polarization: Name | None = None
    complex: Name | None = None


class SweepFile(Model):
    """The keys of a sweep's file. `SweepSource` says what they mean."""

    path: File
    columns: ColumnMap = ColumnMap()
    units: Units = Units()
    where: dict[str, str] = Field(default_factory=dict)
    ports: Annotated[tuple[Annotated[int, Field(ge=1)], ...], OneOrMore, Field(max_length=4)] = ()
    options: Name | None = None
    block: Name | None = None

    @model_validator(mode="before")
    @classmethod
    def _by_path(cls, given: Any, info: ValidationInfo) -> Any:
        if isinstance(given, list):
            if len(given) != 1:
                raise ValueError(f"it takes one sweep, not {len(given)}. Give one, or their mean")
            [given] = given
        keys = given if isinstance(given, dict) else {"path": given}
        if info.context is None or not (choice := RunChoice.of(given, info.context.data)):
            return keys
        others = {key: value for key, value in keys.items() if key not in RUN_KEYS}
        return others | {"path": info.context.fetch(choice)}

    @property
    def stem(self) -> str:
        """What to call its contents, if the job does not say."""
        return (
            self.path.label if isinstance(self.path, RunSweeps) else PurePath(self.path.name).stem
        )

    @model_validator(mode="after")
    def _ports_differ(self) -> Self:
        if len(set(self.ports)) < len(self.ports):
            raise ValueError("ports names one twice")
        return self

    def _source_fields(self) -> dict[str, Any]:
        """Return the fields as the readers take them: plain values, with `path` as `file`."""
        keys = dict(self)
        keys["file"] = keys.pop("path")
        keys["columns"] = self.columns.model_dump(exclude_none=True)
        keys["units"] = self.units.model_dump(exclude_none=True)
        return keys

    @property
    def source(self) -> SweepSource:
        return SweepSource(**self._source_fields())


class ScanFile(SweepFile):
    """The keys of a scan's file. `ScanSource` says what they mean."""

    columns: ScanColumnMap = ScanColumnMap()
    polarization: Polarization | None = None
    parameter: SParameter | None = None
    flip: Annotated[tuple[Coordinate, ...], OneOrMore] = ()
    pairs: Annotated[tuple[Part, ...], OneOrMore, Field(min_length=1, max_length=2)] | None = None
    frequencies: Frequencies = ()
    axes: tuple[Literal[Coordinate, "frequency", "polarization"], ...] = ()
    names: Name | None = None
    phi: Angle | None = None

    def source_on(self, surface: Surface) -> ScanSource:
        return ScanSource(**self._source_fields(), surface=surface)


def _each_repeat(files: list[SweepFile]) -> list[SweepFile]:
    """Where several files are repeats, a run's sweeps count one by one."""
    return [
        file.model_copy(update={"path": repeat})
        for file in files
        for repeat in (file.path.repeats if isinstance(file.path, RunSweeps) else [file.path])
    ]


SweepFiles = Annotated[
    list[SweepFile], OneOrMore, Field(min_length=1), AfterValidator(_each_repeat)
]
ScanFiles = Annotated[list[ScanFile], OneOrMore, Field(min_length=1)]
"""Several files are parts of one scan, such as its two polarisations."""
