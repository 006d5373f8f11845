"""JSON or TOML, which is a coupling matrix or a resonance file."""

from dataclasses import replace

from spiceplug.core.source import Source
from spiceplug.importers.cells import plain
from spiceplug.importers.documents import parse_json, parse_toml
from spiceplug.importers.file import File
from spiceplug.importers.matrix.document import read_document
from spiceplug.importers.read import JSON
from spiceplug.importers.resonances import read_resonances
from spiceplug.options.modelling import Options
from spiceplug.runtime import limits


def read_structured(file: File, options: Options) -> Source:
    limits.TABLE_BYTES.require(len(file.content), file.name)
    text, origin = plain(file.text), file.origin
    document = parse_json(text, origin.name) if JSON.match(text) else parse_toml(text, origin.name)
    if "matrix" in document or (JSON.match(text) and not {"series", "parallel"} & set(document)):
        return read_document(document, options, replace(origin, format="coupling matrix"))
    return read_resonances(document, replace(origin, format="resonance file"))
