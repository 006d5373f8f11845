"""What JSON and TOML inputs share: parsing, the format version, and keys that must be spelt right."""

import json
import re
import tomllib
from collections.abc import Mapping, Sequence
from typing import Any

from spiceplug.core.errors import input_error
from spiceplug.importers.cells import shown
from spiceplug.options.settings import did_you_mean
from spiceplug.runtime import limits

FORMAT_VERSION = 1


def parse_json(text: str, name: str) -> Any:
    limits.MATRIX_BYTES.require(len(text), name)

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            raise json.JSONDecodeError("a key appears twice", "", 0)
        return found

    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise input_error(name, f"is not valid JSON: {error.msg}", error.lineno if error.doc else None) from None
    except (ValueError, RecursionError):
        raise input_error(name, "is not valid JSON: a number is too long, or lists are nested too deeply") from None


def parse_toml(text: str, name: str) -> dict[str, Any]:
    limits.RESONANCE_BYTES.require(len(text), name)
    if re.search(r"^(?:[^.\n=#]*+\.){50}", text, re.MULTILINE) and not re.search(r"^\s*\{", text, re.MULTILINE):
        raise input_error(name, "is not valid TOML: a key is nested too deeply")  # tomllib is quadratic in the depth
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        advice = 'write numbers with a decimal point, and quantities in quotes, such as "4.5nF"'
        raise input_error(name, f"is not valid TOML: {error}; {advice}") from None
    except (ValueError, RecursionError):
        raise input_error(name, "is not valid TOML: a number is too long, or lists are nested too deeply") from None


def require_version(document: Mapping[str, Any], name: str) -> None:
    """Checked before the keys, since a newer format may have keys that this release does not know."""
    version = document.get("version", FORMAT_VERSION)
    if isinstance(version, bool) or not isinstance(version, int | float) or version < 1 or version % 1:
        raise input_error(name, f"the version must be a whole number such as {FORMAT_VERSION}, not {shown(version)}")
    if version > FORMAT_VERSION:
        raise input_error(
            name, f"is in format version {version}, and this release reads up to {FORMAT_VERSION}; upgrade spiceplug"
        )


def require_keys(document: Mapping[str, Any], known: Sequence[str], name: str, place: str = "") -> None:
    for key in document:
        if key not in known:
            way_out = did_you_mean(key[:40].lower(), known) or f"; the keys are {', '.join(known)}"
            raise input_error(name, f"{place}unknown key {shown(key)}{way_out}")
