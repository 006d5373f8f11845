"""From a line of text to cells."""

import csv

from spiceplug.core.errors import input_error

_LOOKALIKES = {"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\ufeff": "", "\u200b": ""}


def plain(text: str) -> str:
    """Typeset minus signs and spaces as their ASCII forms."""
    if not text.isascii():
        for fancy, simple in _LOOKALIKES.items():
            text = text.replace(fancy, simple)
    return text


def split(line: str, separator: str) -> list[str]:
    """Trimmed cells without their quotes. A space as the separator stands for any run of white space."""
    if '"' not in line:
        return line.split() if separator == " " else [cell.strip() for cell in line.split(separator)]
    if separator == " ":
        line = " ".join(line.split())
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return [line]


def numbers_in(text: str, file: str, line: int, count: int | None) -> list[float]:
    """A line of plain numbers, and `count` of them if that is known."""
    try:
        numbers = [float(word.replace("_", "?")) for word in plain(text).replace(",", " ").split()]
    except ValueError:
        numbers = []
    if not numbers or len(numbers) != (count or len(numbers)):
        raise input_error(file, f"{count or 'some'} number(s) should stand here, and not {shown(text)}", line)
    return numbers


def shown(value: object) -> str:
    """A value as a message quotes it."""
    text = repr(value)
    return text if len(text) <= 40 else text[:39] + "…"
