"""Refusing a Touchstone file that is too large, before its numbers are read or even decoded."""

import re

import numpy as np

from spiceplug.importers.file import File
from spiceplug.importers.touchstone import layout
from spiceplug.importers.touchstone.header import Header
from spiceplug.importers.touchstone.numbers import read_numbers
from spiceplug.runtime import limits

_PIECE = 1 << 18
_MANY_PORTS = 16
_SAMPLE = 3000  # lines whose lengths show the number of ports


def require_size_within_limits(file: File, header: Header) -> None:
    """What the header declares, and for a large file also the count of its numbers."""
    content, head, name = file.content, file.head, file.name
    ports = layout.declared(header, "number of ports", name) or layout.ports_by_name(name)
    layout.require_within_limits(layout.declared(header, "number of frequencies", name) or 1, ports or 1, name)
    if header.first is None or not file.large:
        return
    ports = layout.declared(header, "number of ports", name)
    if ports is None:
        first = header.first[0]
        lines = enumerate(head.split("\n", first + _SAMPLE)[first : first + _SAMPLE], first + 1)
        counts = read_numbers([header.first, *lines], header.options, name).counts
        ports = layout.ports_by_layout(counts, name) if np.count_nonzero(counts % 2) > 2 else None
    # If few points fit in those lines there are many ports, and just how many changes the count of values little.
    ports = ports or max(_MANY_PORTS, layout.ports_by_name(name) or 0)
    size = layout.point_size(ports, layout.matrix_format(header, name))
    most = size * (min(limits.POINTS.most, limits.VALUES.most // ports**2) + 1)
    above = _count_words(head[: head.find(header.first[1])].encode(), most)
    layout.require_within_limits((_count_words(content, most + above) - above) // size, ports, name)


def _count_words(content: bytes, most: int) -> int:
    """Outside comments. Stops once past `most`."""
    total, start = 0, 0
    while start < len(content) and total <= most:
        end = max(content.rfind(mark, start, start + _PIECE) for mark in (b"\n", b"\r")) + 1 or start + _PIECE
        piece = content[start:end].replace(b"\0", b"")  # which leaves UTF-16 as ASCII
        piece = re.sub(rb"![^\r\n]*", b"", piece) if b"!" in piece else piece
        solid = np.frombuffer(b" " + piece, np.uint8) > 32
        total, start = total + int(np.count_nonzero(solid[1:] > solid[:-1])), end
    return total
