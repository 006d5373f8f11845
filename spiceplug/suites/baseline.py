"""A recorded error and element count per case. A case that has got worse fails, even within its tolerance."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from spiceplug.core.errors import input_error
from spiceplug.core.units import format_error
from spiceplug.core.version import VERSION
from spiceplug.importers.text import decode, read_bytes
from spiceplug.runtime.files import write_atomically
from spiceplug.suites.file import require_version
from spiceplug.suites.result import Case, CaseResult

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
        | {"recorded_with": VERSION}
        for case in results
        if case.passed
    }
    document = {"version": FORMAT_VERSION, "cases": dict(sorted((earlier | fresh).items()))}
    write_atomically(path, json.dumps(document, indent=1) + "\n")


def against(baseline: Baseline, case: Case, result: CaseResult) -> CaseResult:
    worse = _worse(baseline, case, result)
    if not worse or _outdated(baseline[case.name], case, result):
        return result
    return replace(result, status="failed", failures=(*result.failures, *worse))


def baseline_warnings(baseline: Baseline, path: Path, runs: Sequence[tuple[Case, CaseResult]]) -> Iterator[str]:
    if unrecorded := sum(case.name not in baseline for case, _ in runs):
        yield f"{unrecorded} case(s) are not in {path}; --record-baseline adds them"
    for case, result in runs:
        if (worse := _worse(baseline, case, result)) and _outdated(baseline[case.name], case, result):
            yield (
                f"{case.name}: {'; '.join(worse)}. That does not fail it: release 0.1.0 recorded the entry, "
                "and did not fit the views or DC; --record-baseline makes it count again"
            )


def _worse(baseline: Baseline, case: Case, result: CaseResult) -> list[str]:
    recorded, worse = baseline.get(result.name), []
    if recorded is None or result.rms is None:
        return []
    metric, elements = result.facts["error"]["metric"], result.facts["elements"]
    if metric != recorded["metric"]:
        worse.append(f"baseline: it holds {recorded['metric']} error, and this is {metric}; record it again")
    elif result.rms > recorded["rms"] * (1 + case.baseline_slack) + _ROUNDING:
        before, now = format_error(recorded["rms"], metric), format_error(result.rms, metric)
        worse.append(f"baseline: the rms error has grown from {before} to {now}")
    if elements > recorded["elements"]:
        worse.append(f"baseline: the model has grown from {recorded['elements']} to {elements} elements")
    return worse


def _outdated(recorded: dict[str, Any], case: Case, result: CaseResult) -> bool:
    """Whether an entry of release 0.1.0, which bears no mark, is for a model that is now built to other aims.

    Those are the models with no tolerance, and fitted networks, which now hold their DC point and may have lines.
    """
    if "recorded_with" in recorded or case.model or result.facts["error"]["metric"] != recorded["metric"]:
        return False
    network = result.facts["pins"] != ["p", "n"] and result.facts["method"] in ("rational", "delay")
    return network or case.options.get("tol") is None
