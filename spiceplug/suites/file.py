"""The suite file: TOML with `[defaults]` and `[[case]]` tables."""

import glob
import hashlib
import os
import re
import tomllib
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from spiceplug.core.errors import InputError, input_error
from spiceplug.core.names import name_from
from spiceplug.importers.text import decode, is_guessed, read_bytes
from spiceplug.options.modelling import IBIS_OPTIONS, SHAPES, Options, dialect_for
from spiceplug.options.settings import did_you_mean, flag, parse_settings, settings_of
from spiceplug.suites.options import CaseOptions, RunOptions
from spiceplug.suites.result import Case

FORMAT_VERSION = 1
FILE_OPTIONS = ("open", "short")
_OWN = settings_of(CaseOptions, "case")
_KNOWN = {command: settings_of(Options, command) for command in ("build", "check")}
_EVERY = _KNOWN["build"] | _KNOWN["check"] | _OWN


def read_suite(path: Path) -> list[Case]:
    text, name = decode(read_bytes(path), str(path)), str(path)
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise input_error(name, f"is not valid TOML: {error}") from None
    require_version(document.pop("version", FORMAT_VERSION), FORMAT_VERSION, name)
    defaults, tables = document.pop("defaults", {}), document.pop("case", [])
    for key in document:
        hint = did_you_mean(key, ["version", "defaults", "case"]) or "; options go under [defaults] or [[case]]"
        raise input_error(
            name, f"a suite has no {key!r} at its top{hint}", _line_of(text, rf"\[*{re.escape(key)}\b", 0)
        )
    if not isinstance(defaults, dict) or not isinstance(tables, list) or not all(isinstance(t, dict) for t in tables):
        raise input_error(name, "write [defaults] with single brackets, and each [[case]] with double ones")
    if not tables:
        raise input_error(name, "holds no [[case]]")
    shared = _checked(defaults, _EVERY, text, name, _line_of(text, r"\[defaults\]", 0))
    cases: list[Case] = []
    starts = [number for number, line in enumerate(text.split("\n"), 1) if re.match(r"\s*\[\[\s*case\s*\]\]", line)]
    for index, table in enumerate(tables):
        line = starts[index] if len(starts) == len(tables) else None
        ibis = _is_ibis(shared | table)
        known = _KNOWN["check" if "model" in shared | table and not ibis else "build"] | _OWN
        given = _inherited(shared, known, ibis, path.parent) | _checked(table, known, text, name, line)
        if "data" not in given:
            raise input_error(name, "this case has no data", line)
        try:
            cases += _expanded(given, path.parent, line)
        except InputError as error:
            raise input_error(name, str(error), line) from None
    return _distinct(cases)


def encoding_warnings(path: Path) -> tuple[str, ...]:
    """TOML is UTF-8. A code page can only be guessed, and a wrong guess changes names and paths."""
    content = read_bytes(path)
    if not is_guessed(content):
        return ()
    lines = enumerate(decode(content, str(path)).split("\n"), 1)
    doubtful = [(number, line.strip()) for number, line in lines if not line.isascii() and line.strip()[:1] != "#"]
    return tuple(
        f"{path} line {number} is not UTF-8, and was read as {line[:80]!r}; save the file as UTF-8"
        for number, line in doubtful[:3]
    )


def _is_ibis(given: dict[str, Any]) -> bool:
    return str(given.get("data")).lower().endswith(".ibs")


def _inherited(shared: dict[str, Any], known: dict[str, Any], ibis: bool, folder: Path) -> dict[str, Any]:
    """A default may be meant for another kind of case. With IBIS data, `model` is a buffer's name and no file."""
    model = shared.get("model", "")
    is_file = "{" in model or os.path.isfile(folder / model)
    foreign = {"model"} if ibis and is_file else set() if ibis else set(IBIS_OPTIONS) - {"model"}
    return {key: value for key, value in shared.items() if key in known and key not in foreign}


def require_version(found: Any, newest: int, file: str) -> None:
    if str(found) not in map(str, range(1, newest + 1)):
        raise input_error(file, f"has format version {found!r}, and this spiceplug reads up to {newest}; upgrade it")


def _line_of(text: str, pattern: str, after: int) -> int | None:
    lines = enumerate(text.split("\n")[after:], after + 1)
    return next((number for number, line in lines if re.match(pattern, line.strip())), None)


def _checked(table: dict[str, Any], known: dict[str, Any], text: str, file: str, start: int | None) -> dict[str, Any]:
    """The table with `_` in its keys, once every value has been tried."""
    for written, value in table.items():
        key = written.replace("-", "_")
        try:
            if key in settings_of(RunOptions, "run"):
                raise InputError(f"is for the whole run; give {flag(key)} on the command line")
            if key not in _EVERY:
                raise InputError(f"there is no such option{did_you_mean(key, list(_EVERY))}")
            if key not in known and key != "name":
                raise InputError("is for a case " + ("with no model" if key in _KNOWN["build"] else "with a model"))
            (_OWN["id"] if key == "name" else known[key]).parse(value)
        except InputError as error:
            line = _line_of(text, rf"{re.escape(written)}\s*=", start) if start else None
            raise input_error(file, f"{written}: {error}", line or start) from None
    return {key.replace("-", "_"): value for key, value in table.items()}


def _expanded(given: dict[str, Any], folder: Path, line: int | None) -> Iterator[Case]:
    own = parse_settings(CaseOptions, "case", {key: given[key] for key in _OWN if key in given})
    options = {
        key: str(folder / value) if key in FILE_OPTIONS else value for key, value in given.items() if key not in _OWN
    }
    if "circuit" in options and options["circuit"].lower() not in SHAPES:
        options["circuit"] = folder / options["circuit"].replace("\\", "/")
    if own.model and _is_ibis(given):
        own, options = replace(own, model=None), options | {"model": own.model}
    if own.symbol and own.model is None:
        options["dialect"] = dialect_for(own.symbol, options.get("dialect"))
    # People call a case by `name` too; where a model is built, that also names the subcircuit.
    label = own.id or options.get("name")
    if (name := options.pop("name", None)) and own.model is None:
        options["name"] = name if re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) else name_from(name)
    pattern = os.path.expanduser((own.data or "").replace("\\", "/"))
    wild = glob.has_magic(pattern) and not (folder / pattern).exists()
    matches = glob.glob(pattern, root_dir=folder, recursive=True) if wild else []
    for found in sorted(Path(match).as_posix() for match in matches if (folder / match).is_file()) or [pattern]:
        data = Path(found)
        model, output = (_for_data(item, data) for item in (own.model, None if own.model else own.output))
        title = (f"{label}: {found}" if wild else label) if label else f"{found} vs {model}" if model else found
        slug = name_from(label if label and not wild else data.stem)
        models, outputs = (folder / item if item else None for item in (model, output))
        limits = own.bands, own.case_timeout, own.baseline_slack
        yield Case(title, slug, folder / data, models, options, *limits, line, outputs, None if model else own.symbol)


def _for_data(pattern: str | None, data: Path) -> str | None:
    return pattern and pattern.replace("\\", "/").replace("{stem}", data.stem).replace(
        "{folder}", data.parent.as_posix()
    )


def _distinct(cases: list[Case]) -> list[Case]:
    """Repeated names are numbered. Slugs that would meet, on any file system, take a hash of the name."""
    seen: Counter[str] = Counter()
    slugs, distinct = Counter(["index", *(case.slug.lower() for case in cases)]), []
    for case in cases:
        name = case.name
        while seen[name]:
            seen[case.name] += 1
            name = f"{case.name} ({seen[case.name]})"
        seen[name] += 1
        mark = f"-{hashlib.sha256(name.encode('utf-8', 'replace')).hexdigest()[:10]}" * (slugs[case.slug.lower()] > 1)
        distinct.append(replace(case, name=name, slug=case.slug + mark))
    return distinct
