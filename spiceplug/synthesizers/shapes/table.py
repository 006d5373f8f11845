"""The built-in shapes. Each is a template file, a function for its first guesses, and a row here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from spiceplug.core.circuit import Circuit
from spiceplug.core.response import Response
from spiceplug.synthesizers.shapes import chips, figures, parts, windings
from spiceplug.synthesizers.shapes.library import Guess, Seed, seed_of

MOST_PORTS = 8
_WOUND = ("Lw_1", "Lw_2", "K_1_2")


@dataclass(frozen=True)
class Shape:
    """`suits` is a quick look at the data, and `credible` a look at the fitted values. A name given overrules both."""

    ports: Sequence[int]
    guesses: Callable[[Response], list[Guess]]
    suits: Callable[[Response], bool]
    figures: figures.Sheet
    main: tuple[str, ...] = ()  # the elements without which it is not that part
    credible: Callable[[Circuit], bool] = lambda _: True


SHAPES = {
    "capacitor": Shape(
        [1], parts.capacitor, parts.looks_like_capacitor, figures.capacitor, ("Cmain",), parts.has_one_main_capacitance
    ),
    "inductor": Shape([1], parts.inductor, parts.looks_like_inductor, figures.inductor, ("Lmain",)),
    "bead": Shape([1], parts.bead, parts.looks_like_bead, figures.bead, ("Lbead",)),
    "resonator": Shape([1], parts.resonator, parts.looks_like_resonator, figures.resonator, (), parts.has_weak_modes),
    "pi": Shape([2], chips.pi, lambda _: True, figures.pi),
    "transformer": Shape(
        range(2, MOST_PORTS + 1), windings.transformer, windings.looks_like_transformer, figures.transformer, _WOUND
    ),
    "choke": Shape(range(2, MOST_PORTS + 1, 2), windings.choke, windings.looks_like_choke, figures.choke, _WOUND),
    "pins": Shape(range(1, MOST_PORTS + 1), chips.pins, chips.looks_like_pins, figures.pins, ("Cdie_1",)),
}


def shape_of(seed: Seed) -> Shape:
    """A mesh is no shape, so it has no figures and any values suit it."""
    return SHAPES.get(seed.shape) or Shape((), lambda _: [], lambda _: True, lambda _: iter(()))


def seeds_of(name: str, data: Response) -> list[Seed]:
    return [seed_of(name, guess, data.ports) for guess in SHAPES[name].guesses(data)]


def suitable_seeds(data: Response) -> list[Seed]:
    names = [name for name, shape in SHAPES.items() if data.ports in shape.ports and shape.suits(data)]
    return [seed for name in names for seed in seeds_of(name, data)]
