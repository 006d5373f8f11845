"""A built model inside the user's own PySpice circuit."""

from typing import Any

from PySpice.Spice.Netlist import SubCircuit
from PySpice.Spice.NgSpice.Shared import NgSpiceShared

from spiceplug.simulation.library import find_library
from spiceplug.simulation.messages import is_harmless


def as_subcircuit(name: str, pins: tuple[str, ...], text: str) -> Any:
    """The lines between `.subckt` and `.ends` go in as they are, so that they are the ones that were proved."""
    if library := find_library():  # so that `circuit.simulator()` works without the -dev package too
        NgSpiceShared.LIBRARY_PATH = library.replace("{", "{{").replace("}", "}}")
    NgSpiceShared.send_char = _forgiving
    subcircuit = SubCircuit(name, *pins)
    subcircuit.raw_spice = "\n".join(text.splitlines()[1:-1]) + "\n"
    return subcircuit


def _forgiving(shared: Any, message: str, _: int) -> int:
    """PySpice's hook for each line. It raises on anything but a warning, and ngspice 42 names its solver there."""
    if message.startswith("stderr ") and is_harmless(message.removeprefix("stderr ")):
        shared._error_in_stderr = not all(line.startswith("Warning:") or is_harmless(line) for line in shared._stderr)
    return 0
