"""A script's dictionary as the data that a plan, a bench file or a job holds."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence, Sized
from decimal import Decimal
from numbers import Complex, Integral, Real
from pathlib import PurePath
from typing import Any

import numpy as np

from analysis.io.networks import is_network
from analysis.io.text import DataFile
from lab.errors import InputError
from lab.files import networks
from lab.files.key_paths import spelt_for_python
from lab.files.quantities import BareFloat, BareInt
from lab.files.yaml_tree import DEEPEST, MOST_VALUES, Key
from lab.reports.writing import distinct_names, file_name

_NETWORKS = "(network)"  # the folder in which the files of networks seem to lie
_NO_DATASET = (
    "is an xarray Dataset, which cannot be stored. Give the Run itself or a file's path, or make "
    "an analysis.Scan of it for the library's calls"
)


class Converter:
    """Makes text, numbers, lists and dictionaries of a script's values."""

    def __init__(self, name: str, taken: Iterable[str] = ()) -> None:
        """`name` begins the message of an error. No network's file gets a name that is `taken`."""
        self._stems = [PurePath(text).stem for text in taken if text.startswith(_NETWORKS)]
        self._name = name
        self._count = 0
        self.files: dict[str, DataFile] = {}
        """One for each network, by the name that stands in its place."""

    def plain(self, value: object, key: Key = ()) -> Any:
        """A key whose value is None counts as left out."""
        if len(key) > DEEPEST:
            raise self._refusal(key[:1], f"has more than {DEEPEST} levels, or holds itself")
        if hasattr(value, "data_vars"):
            raise self._refusal(key, _NO_DATASET)
        if hasattr(value, "to_numpy"):  # a column of pandas or xarray
            value = value.to_numpy()
        if isinstance(value, np.ndarray):
            value = list(value) if value.ndim else value[()]
        if is_network(value):
            return self._file_of(value, key)
        if isinstance(value, Mapping):
            self._count_in(value, key)
            return self._mapping(value, key)
        if isinstance(value, Sequence) and not isinstance(value, str | bytes):
            self._count_in(value, key)
            return [self.plain(item, (*key, index)) for index, item in enumerate(value)]
        try:
            return _scalar(value)
        except ValueError as error:
            raise self._refusal(key, str(error)) from None

    def _count_in(self, values: Sized, key: Key) -> None:
        self._count += len(values)
        if self._count >= MOST_VALUES:
            raise self._refusal(key[:1], f"passes the limit of {MOST_VALUES} values")

    def _mapping(self, given: Mapping[Any, Any], key: Key) -> dict[str, Any]:
        mapping = {}
        for name, value in given.items():
            if not isinstance(name, str | Integral):
                raise self._refusal(key, f"has the key {name!r}, which is no text or whole number")
            if str(name) in mapping:
                raise self._refusal((*key, str(name)), "is given twice")
            if value is not None:
                mapping[str(name)] = self.plain(value, (*key, str(name)))
        return mapping

    def _file_of(self, network: Any, key: Key) -> str:
        try:
            ending, content = networks.as_file(network)
        except ValueError as error:
            raise self._refusal(key, str(error)) from None
        stem = file_name(
            str(network.name or "-".join(part for part in key if isinstance(part, str)))
        )
        self._stems = distinct_names([*self._stems, stem])
        name = f"{_NETWORKS}/{self._stems[-1]}{ending}"
        self.files[name] = DataFile(name, content)
        return name

    def _refusal(self, key: Key, complaint: str) -> InputError:
        return InputError(f"{self._name}: {spelt_for_python(key) or 'it'} {complaint}.")


def _scalar(value: object) -> str | float:
    if isinstance(value, str):
        return "".join(value)  # of a subclass, such as NumPy's or an enum, only the text
    if isinstance(value, os.PathLike):
        return PurePath(os.fsdecode(value)).as_posix()
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, Integral):
        return BareInt(value)
    if isinstance(value, Real | Decimal):
        if not math.isfinite(value):
            raise ValueError(f"is {value}, and must be finite")
        # By its digits, since a float32 of 0.09 would else become 0.0900000036.
        return BareFloat(str(value) if isinstance(value, np.floating) else value)
    if isinstance(value, Complex):
        raise ValueError(f"is {value}, and must be real. A lossy material has eps and tan_delta")
    if value is None:
        raise ValueError("is None. Leave it out of the list")
    raise ValueError(
        f"is of the type {type(value).__name__}, which cannot be stored. Give text, a number, a "
        "list, an array, a dictionary, a path, an skrf.Network or a Run"
    )
