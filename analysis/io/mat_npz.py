"""Named numeric arrays from .npz and .mat files. Nothing is unpickled, and sizes are bounded."""

import io
import math
import struct
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.errors import DataError
from analysis.io.text import DataFile

MOST_BYTES = 1 << 30

Named = Iterator[tuple[str, NDArray[Any]]]
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_MATRIX, _COMPRESSED, _STRUCT, _COMPLEX = 14, 15, 2, 0x800
_DEEPEST = 3


def holds_arrays(file: DataFile) -> bool:
    return file.name.lower().endswith((".mat", ".npz"))


def read_arrays(file: DataFile) -> dict[str, NDArray[Any]]:
    """A field of a MATLAB struct is named STRUCT.FIELD."""
    content, arrays, total = file.content, {}, 0
    reader = _npz if content[:2] == b"PK" else _hdf5 if content[512:516] == b"\x89HDF" else _mat
    try:
        for name, array in reader(content):
            _within_limit(total := total + 16 * array.size)
            if array.size and array.dtype.kind in "iufcU":
                arrays[name] = array
    except Exception as error:  # each library has errors of its own
        raise DataError(f"{file.name} cannot be read as arrays: {str(error)[:200]}.") from error
    return arrays


def _within_limit(size: int) -> None:
    if size > MOST_BYTES:
        raise ValueError(f"unpacked, it is larger than the limit of {MOST_BYTES >> 20} MB")


def _npz(content: bytes) -> Named:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        _within_limit(sum(member.file_size for member in archive.infolist()))
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        yield from arrays.items()


def _hdf5(content: bytes) -> Named:
    """MATLAB's version 7.3. Links to other files are not followed."""
    import h5py

    with h5py.File(io.BytesIO(content)) as file:
        found: dict[str, Any] = {}
        file.visititems(found.__setitem__)
        for name, item in found.items():
            if isinstance(item, h5py.Dataset) and not (item.is_virtual or item.external):
                _within_limit(item.size * max(item.dtype.itemsize, 16))
                array = np.asarray(item[()]).T
                paired = array.dtype.names == ("real", "imag")
                yield (
                    name.replace("/", "."),
                    array["real"] + 1j * array["imag"] if paired else array,
                )


def _mat(content: bytes) -> Named:
    """Versions 5 to 7. One damaged byte can crash the whole process in scipy's reader."""
    if content[126:128] != b"IM":
        raise ValueError("it is neither .npz nor a little-endian .mat of version 5 or later")
    unpacked = 0
    for kind, data in _elements(memoryview(content)[128:]):
        if kind == _COMPRESSED:
            stream, pieces = zlib.decompressobj(), []
            pieces.append(stream.decompress(data, 8))
            _within_limit(unpacked := unpacked + (size := struct.unpack("<II", pieces[0])[1]))
            pieces.append(stream.decompress(stream.unconsumed_tail, size + 8))
            if not stream.eof:
                raise ValueError("it is cut short")
            kind, data = next(_elements(memoryview(b"".join(pieces))))
        if kind == _MATRIX:
            yield from _matrix(data, "")


def _elements(data: memoryview) -> Iterator[tuple[int, memoryview]]:
    while data:
        kind, size = struct.unpack_from("<II", data)
        start, kind, size = (4, kind & 0xFFFF, kind >> 16) if kind >> 16 else (8, kind, size)
        if start + size > len(data) or not kind:
            raise ValueError("it is damaged or cut short")
        yield kind, data[start : start + size]
        data = data[start + size + (0 if kind == _COMPRESSED else -(start + size) % 8) :]


def _matrix(data: memoryview, name: str) -> Named:
    if not data:
        return
    (_, flags), *rest = _elements(data)
    [flag] = struct.unpack_from("<I", flags)
    if flag & 0xFF not in (_STRUCT, *range(6, 16)):  # text, cells and objects
        return
    (_, sizes), (_, own), *parts = rest
    name, shape = name or bytes(own).decode("latin-1"), np.frombuffer(sizes, "<i4").tolist()
    if flag & 0xFF != _STRUCT:
        real, *imaginary = (np.frombuffer(part, f"<{_TYPES[kind]}") for kind, part in parts)
        yield (
            name,
            (real + 1j * imaginary[0] if flag & _COMPLEX else real).reshape(shape, order="F"),
        )
    elif math.prod(shape) == 1 and name.count(".") < _DEEPEST:
        fields = np.frombuffer(parts[1][1], f"S{struct.unpack('<i', parts[0][1])[0]}")
        for field, (_, part) in zip(fields, parts[2:], strict=True):
            yield from _matrix(part, f"{name}.{field.decode('latin-1')}")
