"""MATLAB's .mat files of versions 5 to 7, as MathWorks's "MAT-File Format" describes them.

SciPy can read them, but one damaged byte can crash the whole process in its reader.
After its header, a file is a row of elements, each with a type, a size and its data. The data of a
matrix are elements again: its flags, shape and name, and then its values or its fields.
"""

import math
import struct
import zlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

NamedArrays = Iterator[tuple[str, NDArray[Any]]]

_HEADER_BYTES = 128
_LITTLE_ENDIAN = b"IM"  # the header's last two bytes
_TAG_BYTES = 8  # an element's type and size; elements are padded to as many
_SMALL_TAG_BYTES = 4

# The types of elements.
_NUMPY_TYPES = {
    1: "<i1",
    2: "<u1",
    3: "<i2",
    4: "<u2",
    5: "<i4",
    6: "<u4",
    7: "<f4",
    9: "<f8",
    12: "<i8",
    13: "<u8",
}
_MATRIX = 14
_COMPRESSED = 15

# A matrix's flags have its class in the lowest byte. Text, cells and objects are passed over.
_STRUCT_CLASS = 2
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800
_DEEPEST_STRUCT = 3


class _Element(NamedTuple):
    type: int
    data: memoryview


def read_mat5(content: bytes, check_size: Callable[[int], None]) -> NamedArrays:
    """Yield the numeric arrays. `check_size` is told the unpacked bytes before they are made."""
    if content[_HEADER_BYTES - 2 : _HEADER_BYTES] != _LITTLE_ENDIAN:
        raise ValueError("it is neither .npz nor a little-endian .mat of version 5 or later")
    unpacked_bytes = 0
    for element in _elements(memoryview(content)[_HEADER_BYTES:]):
        if element.type == _COMPRESSED:
            stream = zlib.decompressobj()
            tag = stream.decompress(element.data, _TAG_BYTES)
            _, size = struct.unpack("<II", tag)
            unpacked_bytes += size
            check_size(unpacked_bytes)
            data = stream.decompress(stream.unconsumed_tail, size + _TAG_BYTES)  # with padding
            if not stream.eof:
                raise ValueError("it is cut short")
            element = next(_elements(memoryview(tag + data)))
        if element.type == _MATRIX:
            yield from _arrays_in(element.data, "")


def _elements(data: memoryview) -> Iterator[_Element]:
    while data:
        element_type, size = struct.unpack_from("<II", data)
        start = _TAG_BYTES
        if element_type >> 16:  # a small element has its size in the upper half of its type
            size = element_type >> 16
            element_type &= 0xFFFF
            start = _SMALL_TAG_BYTES
        end = start + size
        if end > len(data) or not element_type:
            raise ValueError("it is damaged or cut short")
        yield _Element(element_type, data[start:end])
        padding = 0 if element_type == _COMPRESSED else -end % _TAG_BYTES
        data = data[end + padding :]


def _arrays_in(matrix: memoryview, name: str) -> NamedArrays:
    """Yield a numeric matrix, or the numeric fields of a struct. Only a field is given a `name`."""
    if not matrix:
        return
    flags_element, *rest = _elements(matrix)
    [flags] = struct.unpack_from("<I", flags_element.data)
    matrix_class = flags & 0xFF
    if matrix_class != _STRUCT_CLASS and matrix_class not in _NUMERIC_CLASSES:
        return
    shape_element, name_element, *parts = rest
    name = name or bytes(name_element.data).decode("latin-1")
    shape = np.frombuffer(shape_element.data, "<i4").tolist()
    if matrix_class in _NUMERIC_CLASSES:
        real, *imaginary = (np.frombuffer(part.data, _NUMPY_TYPES[part.type]) for part in parts)
        values = real + 1j * imaginary[0] if flags & _COMPLEX_FLAG else real
        yield name, values.reshape(shape, order="F")
    elif math.prod(shape) == 1 and name.count(".") < _DEEPEST_STRUCT:
        length_element, names_element, *fields = parts
        [name_length] = struct.unpack("<i", length_element.data)
        field_names = np.frombuffer(names_element.data, f"S{name_length}")
        for field_name, field in zip(field_names, fields, strict=True):
            yield from _arrays_in(field.data, f"{name}.{field_name.decode('latin-1')}")
