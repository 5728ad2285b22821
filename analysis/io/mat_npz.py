"""Named numeric arrays from .npz and .mat files. Nothing is unpickled, and sizes are bounded."""

import io
import zipfile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.errors import DataError
from analysis.io.mat5 import NamedArrays, read_mat5
from analysis.io.text import DataFile

MOST_BYTES = 1 << 30

_BYTES_PER_VALUE = 16  # any value may become a complex double
_ZIP_SIGNATURE = b"PK"
_HDF5_SIGNATURE = b"\x89HDF"
_HDF5_OFFSET = 512  # MATLAB puts a header of its own first
_NUMBERS_AND_TEXT = "iufcU"  # NumPy's kinds of data


def holds_arrays(file: DataFile) -> bool:
    return file.name.lower().endswith((".mat", ".npz"))


def read_arrays(file: DataFile) -> dict[str, NDArray[Any]]:
    """Return the arrays by name. A field of a MATLAB struct is named STRUCT.FIELD."""
    arrays = {}
    total_bytes = 0
    try:
        for name, array in _arrays_in(file.content):
            total_bytes += _BYTES_PER_VALUE * array.size
            _check_size(total_bytes)
            if array.size and array.dtype.kind in _NUMBERS_AND_TEXT:
                arrays[name] = array
    except Exception as error:  # each library has errors of its own
        raise DataError(f"{file.name} cannot be read as arrays: {str(error)[:200]}.") from error
    return arrays


def _arrays_in(content: bytes) -> NamedArrays:
    if content.startswith(_ZIP_SIGNATURE):
        return _read_npz(content)
    if content.startswith(_HDF5_SIGNATURE, _HDF5_OFFSET):
        return _read_mat73(content)
    return read_mat5(content, _check_size)


def _check_size(size: int) -> None:
    if size > MOST_BYTES:
        raise ValueError(f"unpacked, it is larger than the limit of {MOST_BYTES >> 20} MB")


def _read_npz(content: bytes) -> NamedArrays:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        _check_size(sum(member.file_size for member in archive.infolist()))
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        yield from arrays.items()


def _read_mat73(content: bytes) -> NamedArrays:
    """MATLAB's version 7.3 is HDF5. Links to other files are not followed."""
    import h5py

    with h5py.File(io.BytesIO(content)) as file:
        items: dict[str, Any] = {}

        def collect(name: str, item: Any) -> None:
            items[name] = item

        file.visititems(collect)
        for name, item in items.items():
            if not isinstance(item, h5py.Dataset) or item.is_virtual or item.external:
                continue
            _check_size(item.size * max(item.dtype.itemsize, _BYTES_PER_VALUE))
            array = np.asarray(item[()]).T  # MATLAB stores its dimensions in reverse
            if array.dtype.names == ("real", "imag"):
                array = array["real"] + 1j * array["imag"]
            yield name.replace("/", "."), array
