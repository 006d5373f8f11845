"""Names and comments that are safe in a netlist."""

import re
import unicodedata
from typing import Any

from spiceplug.core.errors import InputError

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,63}")
_RESERVED = ("gnd", "params")  # node 0, and the keyword of a call


# Spectre has one set of names for its devices, analyses, keywords and subcircuits.
_SPECTRE = frozenset(
    """resistor capacitor inductor mutual_inductor capq indq transformer core winding tline mtline msline nport port
    vsource isource iprobe vcvs vccs ccvs cccs pvcvs pvccs pccvs pcccs svcvs svccs sccvs scccs zvcvs zvccs zccvs zcccs
    delay switch relay diode bjt jfet gaas vbic hbt mos0 mos1 mos2 mos3 bsim1 bsim2 bsim3 bsim3v3 bsim4 bsource phy_res
    rdiff fourier node quantity a2d d2a ac dc tran sp xf noise stb pss pac pnoise pxf psp pz sens sweep hb envlp
    montecarlo info options set shell alter altergroup check assert subckt inline ends end model parameters paramset
    include library endlibrary section endsection simulator global ic nodeset save statistics process mismatch vary
    correlate truncate export function real return if else for to local freq time temp tnom scale scalem""".split()
)


def spice_name(given: Any) -> str:
    if not isinstance(given, str) or not _NAME.fullmatch(given) or given.lower() in _RESERVED:
        raise InputError(
            f"{given!r} cannot name a subcircuit; use a letter, then up to 63 letters, digits or _ (and not gnd)"
        )
    return given


def name_from(words: str) -> str:
    """The nearest valid name, such as `m_4294a_run_2` for `4294a run 2`."""
    plain = unicodedata.normalize("NFKD", words.replace("µ", "u")).encode("ascii", "ignore").decode()
    name = re.sub(r"[^A-Za-z0-9]+", "_", plain).strip("_")[:60] or "model"
    return name if name[0].isalpha() and name.lower() not in _RESERVED else f"m_{name}"


def subcircuit_name(given: str | None, words: str, dialect: str) -> str:
    """The user's choice, or else a name made from `words`."""
    name = given or name_from(words)
    if dialect != "spectre" or name.lower() not in _SPECTRE:
        return name
    if given:
        raise InputError(f"--name: {given!r} is one of Spectre's own words; choose another, such as {given}_model")
    return f"{name}_model"


def one_line(words: object) -> str:
    """Text with every line break and control character turned into a space."""
    return "".join(letter if letter.isprintable() else " " for letter in str(words))
