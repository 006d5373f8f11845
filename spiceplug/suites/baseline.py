"""A recorded error and element count per case. A case that has got worse fails, even within its tolerance."""

import json
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from spiceplug.core.errors import input_error
from spiceplug.core.units import format_error
from spiceplug.importers.text import decode, read_bytes
from spiceplug.runtime.files import write_atomically
from spiceplug.suites.file import require_version
from spiceplug.suites.result import CaseResult

FORMAT_VERSION = 1
_ROUNDING = 1e-9  # an exact model's error is rounding noise, which differs between machines
Baseline = dict[str, dict[str, Any]]


def baseline_beside(suite: Path) -> Path:
    return suite.with_suffix(".baseline.json")


def read_baseline(path: Path) -> Baseline:
    try:
        document = json.loads(decode(read_bytes(path), str(path)))
    except json.JSONDecodeError as error:
        raise input_error(str(path), f"is not a baseline: {error.msg}", error.lineno) from None
    if not isinstance(document, dict) or not isinstance(document.get("cases"), dict):
        raise input_error(str(path), "is not a baseline: it has no cases")
    require_version(document.get("version", FORMAT_VERSION), FORMAT_VERSION, str(path))
    for name, entry in document["cases"].items():
        numbers = [entry.get(key) for key in ("rms", "elements")] if isinstance(entry, dict) else [None]
        if not all(isinstance(number, int | float) and number >= 0 for number in numbers) or "metric" not in entry:
            raise input_error(str(path), f"the entry {name!r} needs metric, rms and elements")
    return document["cases"]


def write_baseline(path: Path, earlier: Baseline, results: Iterable[CaseResult]) -> None:
    """Entries of cases that did not pass, or are not in this run, stay as they were."""
    fresh = {
        case.name: {"metric": case.facts["error"]["metric"], "rms": case.rms, "elements": case.facts["elements"]}
        for case in results
        if case.passed
    }
    document = {"version": FORMAT_VERSION, "cases": dict(sorted((earlier | fresh).items()))}
    write_atomically(path, json.dumps(document, indent=1) + "\n")


def against(baseline: Baseline, result: CaseResult, slack: float) -> CaseResult:
    recorded, worse = baseline.get(result.name), []
    if recorded is None or result.rms is None:
        return result
    metric, elements = result.facts["error"]["metric"], result.facts["elements"]
    if metric != recorded["metric"]:
        worse.append(f"baseline: it holds {recorded['metric']} error, and this is {metric}; record it again")
    elif result.rms > recorded["rms"] * (1 + slack) + _ROUNDING:
        before, now = format_error(recorded["rms"], metric), format_error(result.rms, metric)
        worse.append(f"baseline: the rms error has grown from {before} to {now}")
    if elements > recorded["elements"]:
        worse.append(f"baseline: the model has grown from {recorded['elements']} to {elements} elements")
    return replace(result, status="failed", failures=(*result.failures, *worse)) if worse else result
