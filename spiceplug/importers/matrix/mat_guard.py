"""The numeric variables of a MATLAB 5 file, checked before SciPy sees them.

SciPy trusts the type codes and sizes in a file: a wrong code crashes the process, and a wrong size is allocated.
"""

import struct
import zlib
from collections.abc import Iterator

from spiceplug.runtime import limits

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13)
_SPARSE, _LAST_NUMERIC_CLASS, _COMPLEX = 5, 15, 0x800
_LARGEST = 24 * limits.MATRIX_NODES.most**2  # a full complex matrix in sparse form


def numeric_variables(content: bytes, name: str) -> bytes:
    """The same file, unpacked, with nothing but arrays of numbers. Raises on damage."""
    order = {b"IM": "<", b"MI": ">"}[content[_HEADER - 2 : _HEADER]]
    kept, unpacked = [content[:_HEADER]], 0
    for kind, body in _elements(content[_HEADER:], order, padded=False):
        if kind == _COMPRESSED:
            body = zlib.decompressobj().decompress(body, _LARGEST)[8:]
        unpacked += len(body)
        limits.UNPACKED_BYTES.require(unpacked, name)
        if _is_numeric(body, order):
            kept += [struct.pack(f"{order}II", _MATRIX, len(body)), body]
    return b"".join(kept)


def _elements(content: bytes, order: str, padded: bool = True) -> Iterator[tuple[int, bytes]]:
    place = 0
    while place < len(content):
        kind, size = struct.unpack_from(f"{order}II", content, place)
        start, after = place + 8, place + 8 + size + (-size % 8 if padded else 0)
        if kind >> 16:  # up to four bytes share the tag
            kind, size, start, after = kind & 0xFFFF, kind >> 16, place + 4, place + 8
        if start + size > min(after, len(content)):
            raise ValueError("an element runs past its end")
        yield kind, content[start : start + size]
        place = after


def _is_numeric(body: bytes, order: str) -> bool:
    parts = _elements(body, order)
    flags = struct.unpack(f"{order}II", next(parts)[1])[0]
    if not _SPARSE <= flags & 0xFF <= _LAST_NUMERIC_CLASS:
        return False
    size = next(parts)[1]
    shape = struct.unpack(f"{order}{len(size) // 4}i", size)
    if len(shape) != 2 or shape[0] != shape[1]:
        return False
    if shape[0] > limits.MATRIX_NODES.most:
        return True  # only its shape is read, to refuse it
    kinds = [kind for kind, _ in parts][1:]  # after the name
    expected = 1 + 2 * (flags & 0xFF == _SPARSE) + bool(flags & _COMPLEX)
    if len(kinds) != expected or not all(kind in _NUMBER_TYPES for kind in kinds):
        raise ValueError("the parts of an array are not numbers")
    return True
