"""From a sweep to the filter's band, order and matrix."""

from dataclasses import dataclass

from threadpoolctl import threadpool_limits

from spiceplug.core.response import Response
from spiceplug.extraction.band import design_band, near_band, ripple_band, rough_band, rounded
from spiceplug.extraction.design import Request
from spiceplug.extraction.order import Orders, orders_of
from spiceplug.extraction.solve import Solution, solved
from spiceplug.extraction.sweep import Band, low_pass

_MOST_POINTS = 1200  # more would only average noise that is already far below a filter's imperfections


@dataclass(frozen=True, eq=False)
class Identified:
    """`data` are the points that were fitted, and `request` has its matrices in terms of `band`."""

    data: Response
    band: Band
    request: Request
    orders: Orders
    solution: Solution


def identify(data: Response, request: Request, everything: bool) -> Identified:
    """A band that is not given is taken from a first matrix, and the work is done again in that band."""

    def within(band: Band) -> Identified:
        near, scaled = near_band(data, band, everything), request.normalised_to(band)
        orders = orders_of(low_pass(near, band).thinned(_MOST_POINTS), request.order, data.origin.name)
        return Identified(near, band, scaled, orders, solved(orders.general, scaled))

    with threadpool_limits(1):
        first = within(rough_band(data, request.center, request.bandwidth))
        if request.center and request.bandwidth:
            return first
        if request.design and first.orders.best is first.orders.general:
            found = design_band(first.solution.fit.network.matrix, request.design.matrix, first.band)
        else:
            found = ripple_band(first.orders.best.fit.network.matrix, first.band)
        found = rounded(found)
        return within(Band(request.center or found.center, request.bandwidth or found.bandwidth))
