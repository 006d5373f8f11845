"""`dpi` on the first, middle and last subcircuit of every library in a folder.

python -m benchmarks.libraries FOLDER
"""

import re
import sys
from collections import Counter
from pathlib import Path

import numpy as np

import spiceplug
from spiceplug.importers.spice.cards import read_library
from spiceplug.importers.spice.definitions import definitions, positional


def main(folder: Path) -> None:
    outcomes: Counter[str] = Counter()
    for path in sorted(folder.rglob("*.lib")):
        parts = list(definitions(read_library(path)).inner.values())
        called = {positional(card.text)[-1].lower() for part in parts for card in part.cards if card.keyword[0] == "x"}
        parts = [part for part in parts if part.name.lower() not in called]  # a helper lacks its caller's values
        chosen = dict.fromkeys(parts[index] for index in (0, len(parts) // 2, -1)) if parts else [None]
        for part in chosen:
            options = {"subckt": part.name, "pin": part.pins[0]} if part else {}
            try:
                result = spiceplug.dpi(path, points=13, **options)
                finite = np.isfinite(result.columns["pin_voltage_peak_v"]).all()
                outcome = "ran" if result.passed and finite else "FAILED"
                said = [line for line in result.warnings if "ngspice says" in line]
                detail = "; ".join(said + [item.detail for item in result.findings if not item.ok])
            except spiceplug.SpiceplugError as error:
                outcome = "refused" if isinstance(error, spiceplug.InputError) else "FAILED"
                outcome, detail = ("encrypted", "") if re.search("is encrypted", str(error)) else (outcome, str(error))
            outcomes[outcome] += 1
            if detail:
                print(f"{outcome}: {path.name} {part.name if part else ''}: {detail}", flush=True)
    encrypted = outcomes.pop("encrypted", 0)
    print(f"{dict(outcomes)}: {outcomes['ran'] / outcomes.total():.1%} ran; {encrypted} libraries are encrypted")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
