"""`coupling`: one tank per resonator and one coupling per entry. Also `rational` and `auto` for a matrix."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.circuit import Circuit, Design, Element, port_pins
from spiceplug.core.coupling import CouplingMatrix
from spiceplug.core.metrics import goal_for, rms_error
from spiceplug.core.response import Z0, Response
from spiceplug.core.units import format_error
from spiceplug.measurement.bandpass import BandPass, band_pass, describe_turn, turned
from spiceplug.measurement.views import LIMIT, views_for
from spiceplug.options.modelling import Options
from spiceplug.synthesizers import rational as rational_method
from spiceplug.synthesizers.tanks import Tanks, tanks_for

_LEAK = 1e10  # times 50 Ω: the DC path of a node that has only gyrators


def synthesize(coupling: CouplingMatrix, options: Options) -> Design:
    filter = band_pass(coupling, options)
    tanks, ports = tanks_for(filter), list(coupling.ports)
    circuit = Circuit(port_pins(len(ports)), tuple(_elements(tanks, filter)))
    turns = tanks.turns[ports]
    notes = [describe_turn(turns.conj(), turns)]
    if not tanks.exact:
        notes.append("detuning and odd loops are made of L and C: exact at the centre, less so in a wide band")
    return Design(circuit, "coupling", 2 * coupling.order, notes=tuple(notes), port_turns=(turns.conj(), turns))


def rational(coupling: CouplingMatrix, options: Options) -> Design:
    return _fitted(band_pass(coupling, options), options)[0]


def auto(coupling: CouplingMatrix, options: Options) -> Design:
    filter = band_pass(coupling, options)
    data, tanks = filter.response(options.band), tanks_for(filter)
    goal, turns = goal_for(data, options.metric, options.tol), tanks.turns[list(coupling.ports)]
    values = tanks.scattering(data.frequency / filter.center, coupling.ports)
    fails, error = standing = _standing(values, turned(data, turns.conj(), turns), options)
    aim = format_error(goal.aim, goal.metric)
    if error <= goal.aim and not fails:
        return _noting(synthesize(coupling, options), f"auto: coupled tanks meet the aim of {aim}")
    (fitted, rival), missed = _fitted(filter, options), f"auto: coupled tanks give {format_error(error, goal.metric)}"
    if rival < standing:
        why = f"above the aim of {aim}" if error > goal.aim else "but miss a view"
        return _noting(fitted, f"{missed}, {why}, so this is a rational fit")
    return _noting(synthesize(coupling, options), f"{missed}, and a rational fit does no better")


def _standing(values: Array, data: Response, options: Options) -> tuple[bool, float]:
    """Whether a model fails a view that binds, and its rms error. Lower is better."""
    views = views_for(data, options)
    fails = views.binding and not all(view.ok for view in views.of(values))
    return fails, rms_error(values, data, views.goal.metric)


def _fitted(filter: BandPass, options: Options) -> tuple[Design, tuple[bool, float]]:
    """A passive circuit cannot hold just any constant phase, so a quarter turn at a port may help the fit."""
    plain, tried = filter.response(options.band), []
    aim = goal_for(plain, options.metric, options.tol).aim
    # The response has no noise, so there is no reason to stop short of the aim.
    view_tol = options.view_tol or (LIMIT / 2 if views_for(plain, options).binding else None)
    natural = tuple(tanks_for(filter).turns[list(filter.coupling.ports)].imag != 0)
    for quarter in dict.fromkeys([(False,) * plain.ports, natural, *map(tuple, np.eye(plain.ports, dtype=bool)[1:4])]):
        turns = np.where(quarter, 1j, 1)
        data = turned(plain, turns, turns)
        design = rational_method.synthesize(data, replace(options, tol=aim, view_tol=view_tol))
        assert design.rational
        standing = _standing(design.rational.at(2 * np.pi * data.frequency), data, options)
        tried.append((replace(design, notes=(describe_turn(turns, turns),), port_turns=(turns, turns)), standing))
        if standing <= (False, aim):
            break
    return min(tried, key=lambda pair: pair[1])


def _noting(design: Design, note: str) -> Design:
    return replace(design, notes=(*design.notes, note))


def _elements(tanks: Tanks, filter: BandPass) -> Iterator[Element]:
    names, omega = filter.coupling.node_names, 2 * np.pi * filter.center
    nodes = [name if name[0] == "p" else f"n{name}" for name in names]
    inductance = _inverse(tanks.reluctance)
    # A lossless mode that no port sees would make the circuit singular at the centre frequency.
    loaded = 1j * filter.coupling.matrix + np.diag([name[0] == "p" for name in names])
    dark = np.linalg.matrix_rank(loaded) < len(names)
    for i, (name, node) in enumerate(zip(names, nodes, strict=True)):
        if capacitance := float(tanks.capacitance[i].sum()):
            yield Element(f"C{name}", "C", (node, "ref"), capacitance / (omega * Z0))
        if inductance[i, i]:
            yield Element(f"L{name}", "L", (node, "ref"), float(inductance[i, i]) * Z0 / omega)
        if loss := float(tanks.loss[i].sum()) + (1 / _LEAK if dark or not inductance[i, i] else 0):
            yield Element(f"R{name}", "R", (node, "ref"), Z0 / loss)
    for i, j in zip(*(index.tolist() for index in np.triu_indices(len(names), 1)), strict=True):
        pair, ends = f"{names[i]}_{names[j]}", (nodes[i], nodes[j])
        if gyration := float(tanks.gyration[i, j]):
            yield Element(f"G{pair}", "G", (nodes[i], "ref", nodes[j], "ref"), gyration / Z0)
            yield Element(f"G{names[j]}_{names[i]}", "G", (nodes[j], "ref", nodes[i], "ref"), -gyration / Z0)
        if tanks.capacitance[i, j]:
            yield Element(f"C{pair}", "C", ends, -float(tanks.capacitance[i, j]) / (omega * Z0))
        if abs(inductance[i, j]) > 1e-14 * (size := np.sqrt(inductance[i, i] * inductance[j, j])):
            yield Element(f"K{pair}", "K", (f"L{names[i]}", f"L{names[j]}"), float(inductance[i, j] / size))
        if tanks.loss[i, j]:
            yield Element(f"R{pair}", "R", ends, -Z0 / float(tanks.loss[i, j]))


def _inverse(reluctance: Array) -> Array:
    """Mutual inductances, because inductors between the tanks would close loops that have no operating point."""
    inductance, present = np.zeros_like(reluctance), np.flatnonzero(np.diag(reluctance) > 0)
    inductance[np.ix_(present, present)] = np.linalg.inv(reluctance[np.ix_(present, present)])
    return inductance
