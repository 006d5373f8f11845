"""The process that holds ngspice. Some decks crash or hang the library, so it never runs in the caller."""

import logging
import os
import re
from collections.abc import Sequence
from contextlib import chdir, suppress
from functools import cache
from typing import Any

import numpy as np

from spiceplug.runtime.children import serve
from spiceplug.simulation.library import CODE_MODELS, VARIABLE, code_models, find_library, opened
from spiceplug.simulation.messages import failure

_ANALYSES = ("ac ", "op", "tran ", "dc ", "noise ")
_COMPLAINT = re.compile(r"\W*(error|fatal|warning|unrecognized)\b(?! +=)", re.IGNORECASE)  # on standard output
_MOST_MESSAGES = 200
_COMPLEX = 2  # in a vector's flags


class Refused(Exception):
    """ngspice did not take a deck or finish an analysis."""


class Ngspice:
    def __init__(self, library: str) -> None:
        os.environ[VARIABLE] = library.replace("{", "{{").replace("}", "}}")  # PySpice formats it
        # The start-up file may be missing, or belong to another version, so the code models are loaded here.
        folder = code_models(opened(library))
        if folder:
            os.environ.update(SPICE_LIB_DIR=os.getcwd(), SPICE_SCRIPTS=os.getcwd())
        elif os.name == "nt":  # else PySpice looks for its own bundled copy
            os.environ.setdefault("SPICE_LIB_DIR", os.getcwd())
        logging.disable(logging.CRITICAL)
        from PySpice.Spice.NgSpice import Shared

        self.ffi, self.complaint, self.misread = Shared.ffi, Shared.NgSpiceCommandError, Shared.NgSpiceCircuitError
        self.shared = Shared.NgSpiceShared.new_instance()
        self.messages: list[str] = []
        self.identity = library, str(self.shared.ngspice_version)
        if folder:
            with chdir(folder), suppress(Refused):  # a command cannot hold every path
                for name in CODE_MODELS:
                    self.command(f"codemodel ./{name}")

    def command(self, line: str) -> None:
        """PySpice raises on harmless notes too, so the messages are judged here."""
        with suppress(self.complaint):
            self.shared.exec_command(line)
        self.listen()

    def listen(self) -> None:
        printed = [line for line in self.shared.stdout.splitlines() if _COMPLAINT.match(line)]
        if said := self.shared.stderr.splitlines() + printed:
            self.messages += said[: max(0, _MOST_MESSAGES - len(self.messages))]
            if gist := failure(said):
                raise Refused(gist)

    def load(self, deck: str) -> None:
        # A bad deck loads without raising, and an analysis would then run on the circuit before it.
        for line in ("destroy all", "remcirc", "unset ngbehavior cshunt_value"):  # that option outlives its deck
            with suppress(Refused):  # there may be no circuit to remove
                self.command(line)
        self.messages = []
        try:
            with suppress(self.misread):
                self.shared.load_circuit(deck)
        except NameError:  # what PySpice's errors derive from
            self.listen()
            raise Refused(" ".join(self.shared.stdout.split())[-400:]) from None
        self.listen()

    def vector(self, name: bytes) -> Any:
        """A copy of one result. PySpice's `plot` wraps each vector in units, which costs more than the analysis."""
        info = self.shared._ngspice_shared.ngGet_Vec_Info(name)
        if info == self.ffi.NULL or info.v_length == 0:
            raise Refused(f"no result for {name.decode()}")
        pointer, kind = (info.v_compdata, complex) if info.v_flags & _COMPLEX else (info.v_realdata, float)
        return np.frombuffer(self.ffi.buffer(pointer, info.v_length * np.dtype(kind).itemsize), kind).copy()

    def names(self) -> list[str]:
        library = self.shared._ngspice_shared
        names: list[str] = []
        listed = library.ngSpice_AllVecs(library.ngSpice_CurPlot())
        while listed != self.ffi.NULL and listed[len(names)] != self.ffi.NULL:
            names.append(self.ffi.string(listed[len(names)]).decode("ascii", "replace"))
        return sorted(names)

    def run(self, deck: str | None, commands: Sequence[str], vectors: Sequence[str]) -> Any:
        if deck is not None:
            self.load(deck)
        names, results = [name.encode() for name in vectors], []
        for line in commands:
            self.command(line)
            if line.startswith("noise ") and "onoise_total" in self.names():
                self.command("setplot previous")  # the spectrum, which comes before its integral
            if line.startswith(_ANALYSES):
                results.append(np.array([self.vector(name) for name in names] if names else self.names()))
                self.command("destroy all")
        messages, self.messages = self.messages, []
        return results, messages


@cache
def _started() -> Ngspice | str:
    """A failure is kept too: PySpice cannot try twice, and the second error would hide the first."""
    library = find_library()
    if library is None:
        return "the ngspice library was not found"
    try:
        return Ngspice(library)
    except Exception as error:  # whatever it is, the parent reports it as no working simulator
        return f"the ngspice library {library} cannot be used ({str(error).removeprefix(f'{library}: ')[:300]})"


def _answer(request: tuple[Any, ...] | None) -> tuple[bool, Any]:
    """No request asks which library this is."""
    if isinstance(ngspice := _started(), str):
        return False, ngspice
    try:
        return True, ngspice.run(*request) if request else ngspice.identity
    except Refused as refusal:
        return False, str(refusal)


if __name__ == "__main__":
    serve(_answer, prepare=lambda: _answer(None))
