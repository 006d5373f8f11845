"""Where `auto` takes a physical shape: it gives each a short trial, and keeps one that meets the aim."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spiceplug.core.circuit import Design
from spiceplug.core.metrics import is_lossless
from spiceplug.core.response import Response
from spiceplug.measurement.length import length_of
from spiceplug.measurement.uncertainty import is_reciprocal
from spiceplug.options.modelling import Options
from spiceplug.synthesizers.nodal.draft import NEARLY, Draft
from spiceplug.synthesizers.nodal.sweep import Sweep
from spiceplug.synthesizers.shapes.choice import tried
from spiceplug.synthesizers.shapes.fit import FAR_OFF, TELLING, Shaped, developed, sketched
from spiceplug.synthesizers.shapes.mesh import mesh_seeds
from spiceplug.synthesizers.shapes.table import MOST_PORTS, suitable_seeds

_PART_SECONDS = 2.5  # of counted work on an impedance; few need a fifth of it
_TRIAL, _SKETCHING = 0.45, 0.25  # the same on an N-port, which must not cost a filter or a channel a second
_LUMPED = 1.5  # periods of delay in the sweep
_HOPELESS = 0.5  # a rough cost that stands for being off by a factor of two
_LARGEST_MESH = 40
_FEW, _FEW_SHARE = 4, 0.5  # more elements than a network has: so many, or this share
_FAVOUR = 1.5  # where nothing meets the aim, the factor that a shape may be further off


def preferring_a_shape(data: Response, options: Options, otherwise: Callable[[], Design]) -> Design:
    if options.tol is not None or options.order is not None or not _may_be_lumped(data, options):
        return otherwise()
    sweep = Sweep(data, options)
    with np.errstate(all="ignore"):
        shaped = _for_part(sweep) if data.two_terminal else _for_network(sweep)
        hopeful = shaped and shaped.draft.sound == 2 and (data.two_terminal or shaped.draft.miss < NEARLY)
        fit = shaped.finished() if shaped and hopeful else None
    if shaped is None:
        return otherwise()
    shaped = replace(shaped, draft=shaped.draft.changed(fit.circuit)) if fit else shaped
    draft, shape = shaped.draft, shaped.name
    with np.errstate(all="ignore"):
        usable = fit is not None and draft.sound == 2 and draft.passes
        enough = usable and (draft.miss <= 1 or draft.complete)
    rival = None if enough and (draft.size <= _FEW + 1 or not data.two_terminal) else otherwise()
    with np.errstate(all="ignore"):
        if rival and not (usable and data.two_terminal and _beats(draft, rival)):
            return replace(rival, notes=(tried(shaped), *rival.notes)) if sweep.error(draft.values) < TELLING else rival
        assert fit
        notes = [note for note in rival.notes if note.startswith("tried")] if rival else []
        why = "meets the aim" if draft.miss <= 1 else "is about as close as any model"
        chosen = f"chose {shape}: " + (
            f"a physical shape that {why}" if shaped.named else "positive parts meet the aim"
        )
        chosen += "" if data.two_terminal else "; --method rational gives a fitted model instead"
        design = shaped.design(fit, "circuit" if shaped.named else "rlc", [*notes, chosen])
    # Data too vague to fix most of the values would meet the aim with other circuits as well.
    vague = not data.two_terminal and np.mean([item.determined for item in design.circuit.elements]) < 0.5
    return (rival or otherwise()) if vague or (shaped.named and not shaped.shows_its_part(design.circuit)) else design


def _may_be_lumped(data: Response, options: Options) -> bool:
    if data.two_terminal:
        return not is_lossless(data) and not options.coupling_capacitor
    return data.ports <= MOST_PORTS and is_reciprocal(data) and length_of(data).periods < _LUMPED


def _for_part(sweep: Sweep) -> Shaped | None:
    sketches = sketched(sweep, suitable_seeds(sweep.data))
    credible = [item for item in sketches if item.draft.credible(item.draft.circuit)]
    return developed(credible[0], _PART_SECONDS, freely=False) if credible else None


def _for_network(sweep: Sweep) -> Shaped | None:
    """More ports take longer, so a shape that already follows them roughly is given that time."""
    data = sweep.data
    meshes = [seed for seed in mesh_seeds(data)[::-1] if len(seed.circuit.elements) <= _LARGEST_MESH]
    sketches = sketched(sweep, [*suitable_seeds(data), *meshes], _SKETCHING)
    if not sketches or sketches[0].draft.cost > _HOPELESS:
        return None
    close = sketches[0].named and sketches[0].draft.cost < FAR_OFF
    seconds = _TRIAL * (max(data.ports / 3, 1) ** 2 if close and data.ports > 4 else 1)
    return developed(sketches[0], seconds - sweep.work.done, freely=True, starts=1)


def _beats(draft: Draft, rival: Design) -> bool:
    sweep, size = draft.sweep, len(rival.circuit.elements)
    values = rival.fitted.at(2 * np.pi * sweep.data.frequency) if rival.fitted else sweep.response(rival.circuit)
    miss, over_limit = sweep.standing(values)
    compact = bool(rival.fitted) or draft.size <= size + max(_FEW, _FEW_SHARE * size)
    return over_limit > 1 or (compact and draft.miss <= (1 if miss <= 1 else _FAVOUR * miss))
