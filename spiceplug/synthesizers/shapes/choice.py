"""The shape that the user named, or the one among those that suit which follows the data best."""

from functools import reduce

from spiceplug.core.circuit import Design
from spiceplug.core.errors import input_error
from spiceplug.core.units import format_error
from spiceplug.runtime import progress
from spiceplug.synthesizers.nodal.sweep import Sweep
from spiceplug.synthesizers.shapes.fit import Shaped, better, developed, sketched
from spiceplug.synthesizers.shapes.mesh import mesh_seeds
from spiceplug.synthesizers.shapes.table import MOST_PORTS, SHAPES, seeds_of, suitable_seeds


def seconds_for(ports: int) -> float:
    """The work that a search may do when a readable circuit was asked for."""
    return 4.0 + 0.6 * ports**2


def named(sweep: Sweep, name: str) -> Design:
    data, counts = sweep.data, SHAPES[name].ports
    if data.ports not in counts:
        listed = f"{', '.join(map(str, counts[:-1]))} or {counts[-1]}".removeprefix(" or ")
        takes = "two-terminal data" if listed == "1" else f"{listed} ports"
        given = "two-terminal data" if data.two_terminal else f"a {data.ports}-port"
        way_out = "; give --fixture if it is one part" if data.ports == 2 and 1 in counts else ""
        raise input_error(data.origin.name, f"is {given}, and the shape {name} takes {takes}{way_out}")
    best, _ = _best(sweep, sketched(sweep, seeds_of(name, data)), freely=False)
    fit, way_out = best.finished(), "--band can leave out what it cannot follow, and --method rlc may add any element"
    return best.design(fit, "circuit", [f"this shape falls short: {way_out}"] * (sweep.standing(fit.values)[1] > 1))


def any_circuit(sweep: Sweep) -> Design:
    """`rlc` on an N-port."""
    data = sweep.data
    if data.ports > MOST_PORTS:
        cause = f"is a {data.ports}-port, and --method rlc takes up to {MOST_PORTS} ports; use auto or rational"
        raise input_error(data.origin.name, cause)
    best, notes = _best(sweep, sketched(sweep, [*suitable_seeds(data), *mesh_seeds(data)]), freely=True)
    return best.design(best.finished(), "rlc", notes)


def _best(sweep: Sweep, sketches: list[Shaped], freely: bool) -> tuple[Shaped, list[str]]:
    if not sketches:
        raise input_error(
            sweep.data.origin.name, "gives no first guesses for this shape; write them in a --circuit FILE"
        )
    found: list[Shaped] = []
    for sketch in sketches[:3]:
        progress.report(f"fitting the shape {sketch.seed.shape}")
        found.append(developed(sketch, seconds_for(sweep.data.ports) / (1 + len(found)), freely))
        if found[-1].draft.miss <= 1:
            break
    best = reduce(_preferred, found)
    return best, [tried(item) for item in found if item is not best]


def _preferred(old: Shaped, new: Shaped) -> Shaped:
    """Of two that pass and miss the aim, a shape says more about the part than a mesh does."""
    if old.named != new.named and all(item.draft.passes and item.draft.miss > 1 for item in (old, new)):
        return old if old.named else new
    return new if better(new.draft, old.draft) else old


def tried(shaped: Shaped) -> str:
    draft = shaped.draft
    error = format_error(draft.sweep.error(draft.values), draft.sweep.goal.metric)
    return f"tried {shaped.seed.shape}: {draft.size} element{'s' * (draft.size != 1)}, rms error {error}"
