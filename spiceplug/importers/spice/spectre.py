"""The part of Spectre's own language that spiceplug writes, turned back into SPICE line for line.

ngspice cannot read that language, so this is how a Spectre file is simulated.
"""

import re

from spiceplug.core.errors import input_error

_NUMBER = r"([-+]?[\d.]+(?:e[-+]?\d+)?)"
_FORMS = [
    (re.compile(pattern, re.IGNORECASE), spice)
    for pattern, spice in [
        (r"subckt (\w+) \(?([\w ]+)\)?", r".subckt \1 \2"),
        (r"ends(?: \w+)?", ".ends"),
        (rf"(R\w*) \((\w+ \w+)\) resistor r={_NUMBER}", r"\1 \2 \3"),
        (rf"(L\w*) \((\w+ \w+)\) inductor l={_NUMBER}", r"\1 \2 \3"),
        (rf"(C\w*) \((\w+ \w+)\) capacitor c={_NUMBER}", r"\1 \2 \3"),
        (rf"(G\w*) \((\w+ \w+ \w+ \w+)\) vccs gm={_NUMBER}", r"\1 \2 \3"),
        (rf"(E\w*) \((\w+ \w+ \w+ \w+)\) vcvs gain={_NUMBER}", r"\1 \2 \3"),
        (rf"(T\w*) \((\w+ \w+ \w+ \w+)\) tline z0={_NUMBER} td={_NUMBER}", r"\1 \2 Z0=\3 TD=\4"),
        (rf"(K\w*) mutual_inductor coupling={_NUMBER} ind1=(\w+) ind2=(\w+)", r"\1 \3 \4 \2"),
        (r"G(B\w*) \((\w+) (\w+) \2 \3\) vccs pwl=\[ \\", r"\1 \2 \3 I=pwl(V(\2,\3)"),
        (rf"{_NUMBER} {_NUMBER} \\", r"+ , \1, \2"),
        (rf"{_NUMBER} {_NUMBER} \]", r"+ , \1, \2)"),
        (r"simulator lang ?= ?spectre|//.*|\*.*|", ""),
    ]
]


def is_spectre(text: str) -> bool:
    return re.search(r"^[ \t]*subckt[ \t]", text, re.MULTILINE) is not None and ".subckt" not in text.lower()


def from_spectre(text: str, file: str) -> str:
    lines = []
    for number, raw in enumerate(text.split("\n"), 1):
        line = " ".join(raw.split())
        spice = next((match.expand(form) for pattern, form in _FORMS if (match := pattern.fullmatch(line))), None)
        if spice is None:
            raise input_error(file, "only the Spectre statements that spiceplug writes can be run in ngspice", number)
        lines.append(spice)
    return "\n".join(lines)
