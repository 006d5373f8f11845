"""`doctor`: which simulator is in use, and whether it gives right answers."""

import platform
import shutil
from importlib.metadata import version
from typing import Any

import numpy as np

from spiceplug.core.response import Response
from spiceplug.core.verdict import Finding
from spiceplug.core.version import VERSION
from spiceplug.simulation.library import CODE_MODELS_MISSING
from spiceplug.simulation.simulator import identify
from spiceplug.workflows.build import build
from spiceplug.workflows.check import check
from spiceplug.workflows.models import has_code_models


def doctor() -> dict[str, Any]:
    library, ngspice = identify()
    findings = _self_test()
    return {
        "passed": all(finding.ok for finding in findings),
        "library": library,
        "ngspice": ngspice,
        "program": shutil.which("ngspice"),
        "system": f"{platform.system()} {platform.machine()}, Python {platform.python_version()}",
        "versions": {"spiceplug": VERSION}
        | {name: version(name) for name in ("PySpice", "numpy", "scipy", "scikit-rf")},
        "findings": [vars(finding) for finding in findings],
    }


def _self_test() -> list[Finding]:
    """A model of a known impedance must pass, and the same model against another impedance must fail."""
    frequency = np.geomspace(1e5, 1e9, 101)
    s = 2j * np.pi * frequency
    model = build(Response(frequency, 1 / (1 / (2 + s * 1e-6) + s * 1e-11), "z"), method="rational", tol=1e-6)
    wrong = check(model, Response(frequency, 1.1 * model.data.z, "z"))
    caught = wrong.verdict.error is not None and not wrong.passed
    return [
        Finding("a known circuit", model.passed, "; ".join(model.verdict.failures) or "AC, DC and transient are right"),
        Finding("a wrong model", caught, "is caught" if caught else "is not told from a right one"),
        Finding("a code model", loaded := has_code_models(), "runs" if loaded else CODE_MODELS_MISSING),
    ]
