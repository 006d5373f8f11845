"""A suite's JUnit XML, and the index of its reports."""

from pathlib import PurePath

from spiceplug.rendering.engine import render
from spiceplug.rendering.junit import JunitCase, render_junit
from spiceplug.suites.result import SuiteResult


def render_suite_junit(suite: SuiteResult) -> str:
    cases = [JunitCase(c.name, c.failures, c.facts, c.seconds, c.status == "error") for c in suite.cases]
    return render_junit(suite.name, cases)


def render_index(suite: SuiteResult) -> str:
    """Failures first."""
    cases = sorted(suite.cases, key=lambda case: case.passed)
    rows = [(case, PurePath(case.report).name if case.report else None) for case in cases]
    return render("report/index.html", suite=suite, rows=rows)
