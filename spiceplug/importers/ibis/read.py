"""An IBIS file, with the package models that it names from `.pkg` files beside it."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from spiceplug.core.errors import input_error
from spiceplug.core.ibis import NO_BUFFER, Buffer, Component, Corners, IbisFile, PackageModel, Pin
from spiceplug.importers.cells import shown
from spiceplug.importers.file import File
from spiceplug.importers.ibis.buffers import read_buffer
from spiceplug.importers.ibis.packages import read_package
from spiceplug.importers.ibis.sections import Row, Section, key, sections_of, spelt
from spiceplug.importers.text import decode, read_bytes
from spiceplug.options.modelling import Options
from spiceplug.runtime import limits

_PACKAGE = "define package model"
# Each of these ends the block before it.
_OPENERS = (_PACKAGE, "component", "model", "submodel", "model selector", "external circuit", "test data", "test load")
_NEWEST = 7


def read_ibis(file: File, options: Options) -> IbisFile:
    limits.IBIS_BYTES.require(len(file.content), file.name)
    version, origin = None, replace(file.origin, format="IBIS")
    components: dict[str, Component] = {}
    buffers: dict[str, dict[str, Buffer]] = {"model": {}, "submodel": {}}
    selectors: dict[str, tuple[str, ...]] = {}
    packages: dict[str, PackageModel] = {}
    seen = set()
    for block in _blocks(sections_of(file.text, file.name)):
        first = block[0]
        version = version or next((section.name for section in block if section.keyword == "ibis ver"), None)
        if first.keyword in _OPENERS[:5]:
            if (first.keyword, first.name) in seen:
                raise first.head.error(f"{spelt(first.keyword)} {first.name} is defined twice")
            seen.add((first.keyword, first.name))
        if first.keyword == "component":
            components[first.name] = _component(block)
        elif first.keyword in buffers:
            buffers[first.keyword][first.name] = read_buffer(block)
        elif first.keyword == "model selector":
            if not first.rows:
                raise first.head.error(f"the selector {first.name} lists no model")
            selectors[first.name] = tuple(row.words[0] for row in first.rows)
        elif first.keyword == _PACKAGE:
            packages[first.name.lower()] = read_package(block)
    if version is None:
        raise input_error(file.name, "has no [IBIS Ver], with which an IBIS file starts")
    if not components:
        raise input_error(file.name, "has no [Component]; give the .ibs file that describes the IC's pins")
    if not re.fullmatch(rf"[1-{_NEWEST}](\.\d+)*", version):
        origin = origin.warning(f"IBIS version {shown(version)} is read by the rules of version {_NEWEST}")
    wanted = {item.package_model.lower() for item in components.values() if item.package_model} - set(packages)
    packages |= _packages_beside(Path(file.name), wanted)
    origin = replace(origin, format=f"IBIS {version[:10]}")
    models, submodels = buffers.values()
    return IbisFile(version, tuple(components.values()), models, submodels, selectors, packages, origin)


def _blocks(sections: Iterable[Section]) -> Iterator[list[Section]]:
    block: list[Section] = []
    for section in sections:
        if block and section.keyword in _OPENERS:
            yield block
            block = []
        block.append(section)
    yield block


def package_files(beside: Path) -> list[Path]:
    return sorted(path for path in beside.parent.glob("*.[pP][kK][gG]") if path.is_file())


def _packages_beside(path: Path, wanted: set[str]) -> dict[str, PackageModel]:
    """Only a file that holds a wanted name is read through, so that another's faults do not matter."""
    found: dict[str, PackageModel] = {}
    for other in package_files(path) if wanted else ():
        content = read_bytes(other)
        if any(name.split()[0].encode() in content.lower() for name in wanted):
            limits.IBIS_BYTES.require(len(content), str(other))
            for block in _blocks(sections_of(decode(content, str(other)), str(other))):
                if block[0].keyword == _PACKAGE and block[0].name.lower() in wanted:
                    found.setdefault(block[0].name.lower(), read_package(block))
    return found


def _component(block: list[Section]) -> Component:
    name, found = block[0].name, {section.keyword: section for section in block}
    for keyword in ("package", "pin"):
        same = [section for section in block if section.keyword == keyword]
        if len(same) != 1 or not same[0].rows:
            fault = "a second" if same[1:] else "no"
            raise (same or block[:1])[-1].head.error(f"the component {name} has {fault} {spelt(keyword)}")

    def rows(keyword: str) -> list[Row]:
        return found[keyword].rows if keyword in found else []

    buses = {row.words[0].lower(): tuple(row.words[1:5]) for row in rows("pin mapping")}
    pins: dict[str, Pin] = {}
    for row in rows("pin"):
        pin = _pin(row, [key(word) for word in found["pin"].head.words[2:]], buses)
        if pins.setdefault(pin.name, pin) is not pin:
            raise row.error(f"pin {pin.name} is listed twice")
    return Component(
        name,
        " ".join(found["manufacturer"].head.words) if "manufacturer" in found else "",
        _package(found["package"]),
        tuple(pins.values()),
        found["package model"].name if "package model" in found else None,
        tuple((row.words[0], row.words[1], row.words[2]) for row in rows("series pin mapping") if row.words[2:]),
        frozenset(found),
    )


def _package(section: Section) -> tuple[Corners, ...]:
    values = {key(row.words[0]): row.corners(row.words[1:], row.words[0]) for row in section.rows}
    if missing := [letter for letter in "rlc" if f"{letter} pkg" not in values]:
        raise section.head.error(f"[Package] has no {missing[0].upper()}_pkg")
    return tuple(values[f"{letter} pkg"] for letter in "rlc")


def _pin(row: Row, headings: list[str], buses: dict[str, tuple[str, ...]]) -> Pin:
    """R_pin, L_pin and C_pin may stand in any order, which their headings give."""
    if len(row.words) not in (3, 6):
        raise row.error(f"a row of [Pin] needs 3 columns, or 6 with R, L and C, and this has {len(row.words)}")
    name, signal, model, *words = row.words
    usual = ["r pin", "l pin", "c pin"]
    values = dict(zip(headings if sorted(headings) == sorted(usual) else usual, map(row.number, words), strict=False))
    if any(value < 0 for value in values.values()):
        raise row.error(f"pin {name} has a negative R, L or C, which is not passive")
    lead = tuple(None if math.isnan(values.get(heading, math.nan)) else values[heading] for heading in usual)
    model = model.upper() if model.upper() in NO_BUFFER else model
    return Pin(name, signal, model, row.line, lead, buses.get(name.lower(), ()))
