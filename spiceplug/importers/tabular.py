"""Rows of numbers, which are a table or else a coupling matrix."""

from spiceplug.core.errors import input_error
from spiceplug.core.source import Source
from spiceplug.importers.file import File
from spiceplug.importers.table.blocks import find_blocks
from spiceplug.importers.table.read import read_table
from spiceplug.importers.table.rows import Rows, scan
from spiceplug.importers.touchstone.header import EXTENSION
from spiceplug.importers.touchstone.read import read_touchstone
from spiceplug.options.modelling import Options
from spiceplug.runtime import limits
from spiceplug.runtime.timing import loading


def read_tabular(file: File, options: Options) -> Source:
    limits.TABLE_BYTES.require(len(file.content), file.name)
    text, origin, name = file.text, file.origin, file.name
    if not text or text.isspace():
        raise input_error(name, "the file is empty")
    rows = scan(text, name)
    blocks = find_blocks(rows, name)
    headed = any(block.header and block.header.convincing for block in blocks)
    if not headed and not options.columns:
        if _may_be_matrix(rows, name):
            with loading():
                from spiceplug.importers.matrix.grid import matrix_in
            if matrix := matrix_in(text, options, origin):
                return matrix
        if EXTENSION.search(name) and (text.lstrip()[0] in "!#" or (blocks and rows.counts.max() > 4)):
            return read_touchstone(file, options)  # which says what is missing
    return read_table(rows, blocks, options, origin)


def _may_be_matrix(rows: Rows, name: str) -> bool:
    wide = int(sum(rows.counts > limits.MATRIX_NODES.most))
    limits.MATRIX_NODES.require(wide - 1, name)  # one of them may be the labels
    return (
        len(rows.lines) + len(rows.words) < 2 * limits.MATRIX_NODES.most and len(rows.text) < limits.MATRIX_BYTES.most
    )
