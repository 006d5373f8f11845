"""A Touchstone file as a response."""

from dataclasses import replace
from itertools import chain, islice

import numpy as np

from spiceplug.core.errors import input_error
from spiceplug.core.origin import Origin
from spiceplug.core.response import Response
from spiceplug.importers.file import File
from spiceplug.importers.sweep import checked_ending, tidy
from spiceplug.importers.touchstone import layout, meaning
from spiceplug.importers.touchstone.header import UNITS, Header, body, read_header
from spiceplug.importers.touchstone.numbers import Numbers, read_numbers
from spiceplug.importers.touchstone.size import require_size_within_limits
from spiceplug.options.modelling import Options
from spiceplug.runtime import limits


def read_touchstone(file: File, options: Options) -> Response:
    name, origin, lines = file.name, file.origin, file.lines(limits.TOUCHSTONE_LINE)
    if options.columns or options.frequency_unit:
        origin = origin.warning("--columns and --frequency-unit are for tables; a Touchstone file states both")
    header = read_header(lines, name)
    require_size_within_limits(file, header)
    text = file.text
    numbers = read_numbers(chain(filter(None, [header.first]), lines), header.options, name)
    if not len(numbers.values):
        raise input_error(name, "there are no data points below the header")
    ports, origin = _ports(header, numbers, _described(header, numbers, origin))
    size = layout.point_size(ports, form := layout.matrix_format(header, name))
    noise = layout.noise_lines(numbers, ports) if form == "full" and numbers.stop != "noise data" else 0
    if noise or numbers.stop == "noise data":
        origin = origin.noting("the noise parameters are not used")
    elif not numbers.stop and not numbers.footer:
        origin = _checked_ending(text, numbers, origin)
    points, starts = layout.points_of(numbers, len(numbers.counts) - noise, ports, size, name)
    layout.require_within_limits(len(points), ports, name)
    origin = _checked_count(header, len(points), origin)
    if numbers.stop == "end" and any(body(line) for _, line in islice(lines, 1000)):
        origin = origin.warning("what follows [End] is not used")
    reference, origin = meaning.stated_reference(header, ports, origin)
    if commented := bool(len(numbers.port_impedances)) and header.options.parameter == "s":
        reference, origin = meaning.commented_reference(numbers.port_impedances, len(points), ports, origin)
    elif header.options.resistance is None and "reference" not in header.keywords:
        cause = "the option line has no value after R, and no comments give the port impedances; write it like R 50"
        raise input_error(name, cause, header.option_line)
    with np.errstate(all="ignore"):  # `tidy` names any point that is not finite
        frequency = points[:, 0] * UNITS[header.options.unit]
        values, origin = layout.matrices(points, ports, header, origin)
        del points, numbers
        definition = meaning.wave_definition(text, commented)
        values, kind, origin = meaning.converted(values, reference, definition, header, origin)
    return tidy(frequency, values, kind, origin, starts)


def _described(header: Header, numbers: Numbers, origin: Origin) -> Origin:
    options = header.options
    unit = options.unit[:-2].upper().replace("K", "k") + "Hz"
    version = 1 if header.normalised else 2
    note = f"Touchstone {version}, {options.parameter.upper()} as {options.form.upper()}, in {unit}"
    origin = replace(origin, format="Touchstone").noting(note)
    if stray := [*header.skipped, *filter(None, [numbers.footer])]:
        origin = origin.warning(f"line {stray[0]} is neither data nor a comment, and is not used")
    return origin


def _ports(header: Header, numbers: Numbers, origin: Origin) -> tuple[int, Origin]:
    named = layout.ports_by_name(origin.name)
    ports = layout.declared(header, "number of ports", origin.name)
    ports = ports or layout.ports_by_layout(numbers.counts, origin.name) or named
    if ports is None:
        cause = "the lines do not show how many ports there are; name the file .sNp, or add [Number of Ports]"
        raise input_error(origin.name, cause, int(numbers.lines[0]))
    limits.PORTS.require(ports, origin.name)
    if named and named != ports:
        origin = origin.warning(f"the extension says {named} port(s), but the data has {ports}")
    return ports, origin


def _checked_count(header: Header, points: int, origin: Origin) -> Origin:
    stated = layout.declared(header, "number of frequencies", origin.name) or points
    cause = f"[Number of Frequencies] is {stated}, and the file has {points}"
    if points < stated:
        line = header.keywords["number of frequencies"][0]
        raise input_error(origin.name, f"{cause}, so it is cut short; export it again, or mend the count", line)
    return origin if points == stated else origin.warning(f"{cause}; all are used")


def _checked_ending(text: str, numbers: Numbers, origin: Origin) -> Origin:
    lines = text[-20_000:].split("\n")[1:]
    if not lines or "!" in lines[-1] or text[-1].isspace():
        return origin
    endings = [words[-1] for line in lines[-min(40, len(numbers.lines)) :] if (words := body(line).split())]
    return checked_ending(endings, origin, int(numbers.lines[-1]))
