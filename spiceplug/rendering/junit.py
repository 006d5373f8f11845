"""Verdicts as JUnit XML."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from spiceplug.rendering.engine import render


@dataclass(frozen=True)
class JunitCase:
    """`facts` is the result's JSON; a case that reached no verdict has none, and is an error."""

    name: str
    failures: Sequence[str]
    facts: Mapping[str, Any]
    seconds: float
    error: bool = False


def render_junit(name: str, cases: Sequence[JunitCase]) -> str:
    errors = sum(case.error for case in cases)
    failed = sum(bool(case.failures) for case in cases) - errors
    return render("junit.xml", name=name, cases=cases, failed=failed, errors=errors)
