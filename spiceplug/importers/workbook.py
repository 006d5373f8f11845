"""The sheets of an xlsx workbook as tab-separated text, so that the readers of text serve them too."""

import io
import re
import zipfile
from typing import Any

from spiceplug.core.errors import InputError, input_error
from spiceplug.core.source import Source
from spiceplug.importers.file import File
from spiceplug.importers.read import read_file
from spiceplug.options.modelling import Options
from spiceplug.runtime import limits
from spiceplug.runtime.timing import loading

_FILLED_CELL = re.compile(rb"""<(?:\w++:)?c(?=[\s>])(?:[^<>]*?\sr\s*=\s*["']([A-Za-z]++)(\d++))?[^<>]*+(?<!/)>""")
_ROW = re.compile(rb"""<(?:\w++:)?row(?=[\s/>])(?:[^<>]*?\sr\s*=\s*["'](\d++))?""")


def read_workbook(file: File, options: Options) -> Source:
    """The first sheet that can be read. If none can, the fault of the one with most numbers."""
    origin = file.origin
    if not file.content.startswith(b"PK"):
        raise input_error(origin.name, "is an old or a password-protected workbook; save it as plain xlsx or CSV")
    sheets = read_sheets(file.content, origin.name)
    numbers = {
        title: len(re.findall(r"(?:^|\t)[-+]?\d", text[:100_000], re.MULTILINE)) for title, text in sheets.items()
    }
    faults: dict[str, InputError] = {}
    for title, text in sheets.items():
        told = origin.noting(f"sheet {title!r} of a workbook")
        if others := [repr(other) for other in sheets if other != title and 3 * numbers[other] >= numbers[title]]:
            told = told.warning(f"sheet {title!r} is used, and not {', '.join(others[:5])}; for another, put it first")
        try:
            return read_file(File(told, text=text), options)
        except InputError as error:
            faults[title] = error
            if 2 * numbers[title] > max(numbers.values()):
                break  # this is the data, and another sheet would be other data
    if not faults:
        raise input_error(origin.name, "the workbook is empty")
    raise faults[max(faults, key=numbers.__getitem__)]


def read_sheets(content: bytes, name: str) -> dict[str, str]:
    """Every visible sheet that holds anything. Line numbers are the sheet's row numbers."""
    with loading():
        import python_calamine as calamine
    try:
        _require_modest(content, name)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        shown = [sheet.name for sheet in book.sheets_metadata if sheet.visible == calamine.SheetVisibleEnum.Visible]
        sheets = {title: book.get_sheet_by_name(title).to_python(skip_empty_area=False) for title in shown}
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException:  # a panic in the Rust reader is no Exception
        raise input_error(name, "is a damaged workbook; save it again as xlsx or CSV") from None
    texts = {title: "\n".join("\t".join(map(_cell, row)) for row in rows) + "\n" for title, rows in sheets.items()}
    return {title: text for title, text in texts.items() if text.strip()}


def _require_modest(content: bytes, name: str) -> None:
    """The reader fills the whole rectangle up to the farthest cell, however few cells there are."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.UNPACKED_BYTES.require(sum(item.file_size for item in archive.infolist()), name)
        if "xl/workbook.xml" not in archive.namelist():
            raise input_error(name, "is an archive but no xlsx workbook; unpack it, or save it as xlsx or CSV")
        cells = 0
        for item in archive.infolist():
            with archive.open(item) as part:
                xml = part.read(item.file_size)
            if b"sheetData" in xml:
                cells += _extent(xml)
                limits.TABLE_CELLS.require(cells, name)


def _extent(xml: bytes) -> int:
    """At least the cells in that rectangle. A cell with no address of its own follows the one before it."""
    places = _FILLED_CELL.findall(xml)
    letters = {column for column, _ in places}
    rows, columns = max((int(row or 0) for _, row in places), default=0), max(map(_column_number, letters), default=0)
    if b"" in letters:
        pieces = _ROW.split(xml)
        numbers, bodies = pieces[1::2], pieces[2::2]
        rows = max([rows, *(int(number) for number in numbers if number)]) + numbers.count(None)
        columns += max((body.count(b"<c") + body.count(b":c") for body in bodies), default=0)
    return rows * columns


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters.upper()[:8])))


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return " ".join(str(value).split())
