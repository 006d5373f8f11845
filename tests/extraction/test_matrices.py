"""Known matrices come back from their sweeps."""

from dataclasses import replace

import numpy as np
import pytest

import spiceplug
from tests.filters import BANDWIDTH, CENTER, chebyshev, coupled, distance, matrix_of, measured, random_case

BAND = {"center": CENTER, "bandwidth": BANDWIDTH}
QUAD = coupled(chebyshev(6), {(2, 5): -0.08})
DETUNED = coupled(QUAD, {(1, 1): 0.05, (3, 3): -0.4, (3, 5): 0.1})
# Two trisections in cascade, which neither canonical form holds as they are.
TRIPLETS = coupled(chebyshev(6), {(1, 3): 0.2, (2, 2): -0.3, (4, 6): 0.35, (5, 5): -0.5})


def entries(result):
    return result.matrix.matrix.real


def finding(result, name):
    return next(item for item in result.verdict.findings if item.name == name)


@pytest.mark.parametrize("seed", range(10))
def test_a_random_folded_filter_comes_back(seed):
    matrix, data, options = random_case(seed)
    result = spiceplug.extract(data, **options)
    assert result.passed
    assert distance(entries(result), matrix) < 3e-3
    assert (np.abs(np.abs(entries(result)) - np.abs(matrix)) <= 6 * result.uncertainty).all()


def test_frequencies_qs_and_lines_are_those_put_in():
    q, phases, delays = np.array([2000, 2500, 3000, 3500, 4000, 1500]), (0.4, -1.1), (0.3e-9, 12e-9)
    result = spiceplug.extract(measured(DETUNED, q, phases, delays, 1e-5), **BAND)
    assert [item.q for item in result.resonators] == pytest.approx(q, rel=2e-3)
    assert -np.diag(result.matrix.matrix).imag[1:-1] == pytest.approx(50 / q, rel=2e-3)
    third = result.resonators[2].frequency
    assert (third / CENTER - CENTER / third) * 50 == pytest.approx(0.4, abs=1e-4)
    assert [line.delay for line in result.port_lines] == pytest.approx(delays, abs=1e-13)
    assert [line.phase_deg for line in result.port_lines] == pytest.approx(np.degrees(phases), abs=0.01)
    assert result.couplings[0].hertz == pytest.approx(DETUNED[0, 1] ** 2 * BANDWIDTH, rel=1e-4)
    assert result.verdict.simulated.origin.format == "ngspice"
    assert result.verdict.error.rms < 1e-4


def test_uncertainties_are_the_scatter_of_repeated_measurements():
    matrix = coupled(chebyshev(3), {(2, 2): 0.2})
    results = [spiceplug.extract(measured(matrix, noise=3e-3, seed=k, points=101), zeros=0, **BAND) for k in range(12)]
    scores = [(entries(item) - matrix)[matrix != 0] / item.uncertainty[matrix != 0] for item in results]
    assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.4


def test_couplings_that_are_not_there_are_dropped():
    result = spiceplug.extract(measured(QUAD, noise=1e-4), **BAND)
    assert [item.name for item in result.couplings][7:] == ["2-5"]
    assert "1-6" in result.to_dict()["dropped"]


def test_a_lossy_cable_is_not_laid_on_the_resonators():
    data, through = measured(QUAD, 3000, noise=1e-5), 10 ** (-np.array([0.2, 0.7]) / 20)
    result = spiceplug.extract(replace(data, values=data.values * np.outer(through, through)), **BAND)
    assert [line.loss_db for line in result.port_lines] == pytest.approx([0.2, 0.7], abs=1e-3)
    assert [item.q for item in result.resonators] == pytest.approx([3000] * 6, rel=0.01)
    assert abs(entries(result)[6, 7] - QUAD[6, 7]) < 1.1 * result.uncertainty[6, 7]


@pytest.mark.parametrize(
    ("matrix", "sweep"),
    [
        (coupled(chebyshev(8), {(3, 6): -0.1}), {"span": (-1.5, 1.5)}),
        (coupled(chebyshev(5), {(4, 4): 2.4}), {"span": (-5, 5), "delays": (9e-9, 2e-9)}),
        (coupled(chebyshev(4), {(0, 5): 0.02, (1, 4): -0.2}), {}),
        (chebyshev(5), {"q": np.inf, "noise": 0}),
        (chebyshev(4), {"span": (-40, 40), "points": 4001}),
        (chebyshev(4), {"points": 41}),
        (chebyshev(1, 3), {"span": (-6, 6)}),
        (chebyshev(16), {}),
    ],
    ids=["short", "far off tune", "source to load", "lossless", "wide", "coarse", "order 1", "order 16"],
)
def test_awkward_sweeps(matrix, sweep):
    result = spiceplug.extract(measured(matrix, **{"noise": 1e-4, "phases": (1, 2)} | sweep), **BAND)
    assert result.passed
    assert distance(entries(result), matrix) < 1e-3


def test_order_centre_and_bandwidth_are_estimated_and_said_to_be():
    result = spiceplug.extract(measured(chebyshev(7), noise=1e-4, span=(-2.5, 4), delays=(1e-9, 0)))
    assert (result.order, result.estimated) == (7, ("order", "center", "bandwidth"))
    assert (result.center, result.bandwidth) == pytest.approx((CENTER, BANDWIDTH), abs=1e-3 * BANDWIDTH)
    assert "estimated from the data: the order, the centre and the bandwidth" in result.notes


def test_one_resonator_far_off_tune_does_not_move_the_estimated_band():
    result = spiceplug.extract(measured(coupled(chebyshev(7, 22), {(3, 3): 1.2}), noise=1e-4))
    assert (result.center, result.bandwidth) == pytest.approx((CENTER, BANDWIDTH), abs=0.02 * BANDWIDTH)


@pytest.mark.parametrize("order", [4, 5, 7, 8])
def test_a_wrong_order_fails_and_suggests_the_right_one(order):
    result = spiceplug.extract(measured(DETUNED, noise=1e-4), order=order, **BAND)
    assert (result.passed, result.verdict.cause, result.suggested_order) == (False, "order", 6)
    assert "try --order 6" in finding(result, "order").detail


def test_a_matrix_that_the_noise_leaves_open_is_not_passed_as_certain():
    result = spiceplug.extract(measured(chebyshev(12), q=150, noise=3e-3), order=12, **BAND)
    assert not all(item.ok for item in result.verdict.findings)


def test_the_arrow_form_has_the_same_response():
    data = measured(TRIPLETS)
    result = spiceplug.extract(data, topology="arrow", **BAND)
    assert result.passed
    assert not np.triu(entries(result), 2)[:, :6].any()
    assert np.abs(measured(entries(result)).s) == pytest.approx(np.abs(data.s), abs=1e-5)


def test_the_users_own_pattern_with_unequal_qs():
    built, q = coupled(TRIPLETS, {(3, 3): 0.15, (1, 2): 0.9}), np.array([2000, 2500, 3000, 3500, 4000, 1500])
    result = spiceplug.extract(measured(built, q, noise=1e-4), topology=matrix_of(TRIPLETS), **BAND)
    assert result.passed
    assert distance(entries(result), built) < 1e-3
    assert [item.q for item in result.resonators] == pytest.approx(q, rel=0.02)


def test_of_two_solutions_the_design_chooses():
    """Either trisection can make either zero."""
    data = measured(TRIPLETS, noise=1e-5)
    result = spiceplug.extract(data, topology=matrix_of(TRIPLETS), **BAND)
    assert not finding(result, "solutions").ok
    assert not all(item.determined for item in result.couplings)
    (other,) = result.alternatives
    assert distance(other, TRIPLETS) > 0.1
    assert np.abs(measured(other).s) == pytest.approx(np.abs(data.s), abs=1e-3)
    chosen = spiceplug.extract(data, topology=matrix_of(TRIPLETS), compare=matrix_of(other), **BAND)
    assert distance(entries(chosen), other) < 1e-3


def test_a_pattern_with_couplings_to_spare_has_endless_solutions():
    spare = coupled(chebyshev(4), {(1, 3): 0.1, (2, 4): 0.15, (1, 4): -0.1})
    result = spiceplug.extract(measured(spare, noise=1e-5), compare=matrix_of(spare), **BAND)
    assert "infinitely many" in finding(result, "solutions").detail
    assert distance(entries(result), spare) < 1e-3


@pytest.mark.parametrize("options", [{"topology": matrix_of(chebyshev(6))}, {"zeros": 1}])
def test_a_pattern_that_cannot_hold_the_zeros_fails(options):
    result = spiceplug.extract(measured(QUAD, noise=1e-4), **options, **BAND)
    assert (result.passed, result.verdict.cause) == (False, "topology")
    assert "cannot hold the response" in finding(result, "topology").detail


@pytest.mark.parametrize("signs", [[1] * 8, [1, -1, 1, 1, -1, -1, 1, -1]])
def test_compare_lists_what_to_tune_whatever_the_signs(signs):
    design = matrix_of(QUAD * np.outer(signs, signs))
    result = spiceplug.extract(
        measured(coupled(DETUNED, {(4, 5): QUAD[4, 5] - 0.02}), noise=1e-5), compare=design, **BAND
    )
    listed = [item for item in result.tuning if item.significant]
    assert [(item.name, item.action) for item in listed] == [
        ("resonator 3", "lower"),
        ("coupling 3-5", "stray"),
        ("resonator 1", "raise"),
        ("coupling 4-5", "strengthen"),
    ]
    assert [abs(item.hertz) for item in listed] == pytest.approx([8.016e6, 4e6, 1e6, 0.8e6], rel=1e-3)
    assert listed[0].hertz > 0


def test_a_design_that_leans_the_other_way_is_compared_that_way():
    design = coupled(QUAD, {(2, 4): 0.15})
    result = spiceplug.extract(measured(design, noise=1e-5), compare=matrix_of(design))
    assert distance(entries(result), design) < 1e-3
    assert (result.center, result.bandwidth) == pytest.approx((CENTER, BANDWIDTH), abs=1e-3 * BANDWIDTH)


def test_a_stray_that_could_lean_either_way_marks_the_advice_that_depends_on_it():
    built = coupled(QUAD, {(3, 5): 0.04, (1, 1): 0.1})
    result = spiceplug.extract(measured(built, noise=1e-5), compare=matrix_of(QUAD), **BAND)
    advice = {item.name: item.determined for item in result.tuning}
    assert (advice["resonator 1"], advice["coupling 3-5"]) == (True, True)
    built = coupled(built, {(3, 3): 0.04, (4, 4): -0.04})
    result = spiceplug.extract(measured(built, noise=1e-5), compare=matrix_of(QUAD), **BAND)
    assert {item.name for item in result.tuning if not item.determined} >= {"resonator 3", "resonator 4"}
    assert not finding(result, "solutions").ok


def test_an_earlier_extraction_in_another_band_is_a_design():
    data = measured(DETUNED)
    before = spiceplug.extract(data, center=CENTER + 1e6, bandwidth=0.9 * BANDWIDTH)
    assert abs(spiceplug.extract(data, compare=before, **BAND).tuning[0].difference) < 1e-3
    assert spiceplug.extract(data, compare=before).bandwidth == 0.9 * BANDWIDTH
