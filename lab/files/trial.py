"""Trying every key of a plan against its sweep, wherever in the plan the key stands."""

from collections.abc import Mapping, Sequence

from pydantic import BaseModel

from analysis.arrays import Floats
from analysis.errors import DataError
from lab.files.fields import Model
from lab.files.key_paths import spelt
from lab.files.yaml_tree import Key


def try_keys(value: object, frequency: Floats, parameters: Sequence[str], key: Key = ()) -> None:
    """Calls `try_with` on each section. So a new kind's layers and files are tried unasked."""
    if isinstance(value, Model):
        try:
            value.try_with(frequency, parameters)
        except DataError as error:
            raise DataError(f"{spelt(key)}: {error}" if key else str(error)) from error
    for part, inner in parts_of(value):
        if part != "simulate":  # the simulator has its own rules
            try_keys(inner, frequency, parameters, (*key, part))


def parts_of(value: object) -> list[tuple[str | int, object]]:
    if isinstance(value, BaseModel):
        return [(name, getattr(value, name)) for name in type(value).model_fields]
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, list | tuple) and value and not isinstance(value[0], float):
        return list(enumerate(value))
    return []
