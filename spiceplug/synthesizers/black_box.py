"""`auto` for an N-port that no circuit shape follows: a fitted model."""

from spiceplug.core.circuit import Design
from spiceplug.core.response import Response
from spiceplug.options.modelling import Options
from spiceplug.synthesizers import rational


def synthesize(data: Response, options: Options) -> Design:
    return rational.synthesize(data, options)
