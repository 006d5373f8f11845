import numpy as np
import pytest

import spiceplug
from spiceplug.core.resonances import Resonance, Resonances
from tests.circuits import ONE_PORT, all_positive, ladder, names, random_ladder, values
from tests.support import coil, noisy, witness

SEVEN = ["Ls1", "Rs1", "Cs1", "Cp1", "Rp1", "Ls2", "Rs2"]
EMC_FILTER = [13.4e-9, 1.3, 4.5e-9, 20.9e-12, 7.9e3, 4e-6, 1.0]
CHOKE = [("Cp", 10e-12), ("Rp", 5e3), ("Ls", 1e-6), ("Rs", 2.0)]


@pytest.mark.parametrize(
    ("file", "published"),
    [
        ("reference", [4.99961e-9, 0.500206, 6.8e-9, 9.99933e-12, 678.31e3, 20.0023e-9, 0.501625]),
        ("emc_filter", [13.404e-9, 1.2823, 4.5e-9, 20.885e-12, 7861.7, 4.0128e-6, 1.0613]),
    ],
)
def test_resonances_give_the_published_values(file, published):
    model = spiceplug.build(ONE_PORT / f"{file}_resonances.toml")
    assert model.passed and model.method == "ladder"
    assert names(model) == SEVEN
    assert values(model) == pytest.approx(published, rel=1e-4, abs=0)


def test_the_resistor_that_resonances_get_wrong_is_not_shown_as_fact():
    model = spiceplug.build(ONE_PORT / "reference_resonances.toml")
    assert [element.name for element in model.circuit.elements if not element.determined] == ["Rp1"]


def test_the_option_overrides_the_capacitor_in_the_file():
    file = ONE_PORT / "emc_filter_resonances.toml"
    ratios = np.divide(values(spiceplug.build(file, coupling_capacitor="9nF")), values(spiceplug.build(file)))
    assert ratios == pytest.approx([0.5, 0.5, 2, 2, 0.5, 0.5, 0.5])


def test_a_long_list_of_resonances_keeps_its_digits():
    series = tuple(Resonance(1e6 * 2.0**k, 1e4 * 2.0**k) for k in range(0, 16, 2))
    parallel = tuple(Resonance(1e6 * 2.0**k, 1e4 * 2.0**k) for k in range(1, 15, 2))
    assert spiceplug.build(Resonances(series, parallel, 1e-9)).verdict.error.max < 1e-6


def test_a_negative_value_is_flagged():
    model = spiceplug.build(Resonances((Resonance(1e7, 1e4), Resonance(8e8, 1e8)), (Resonance(3e8, 1e5),), 1e-9))
    negative = [element.name for element in model.circuit.elements if element.value < 0]
    assert negative and all(name in " ".join(model.warnings) for name in negative)


@pytest.mark.parametrize(
    ("series", "parallel", "capacitor", "cause"),
    [([1e6, 1e8], [], 1e-9, "parallel"), ([1e8], [1e6], 1e-9, "series"), ([1e6], [], None, "coupling.capacitor")],
)
def test_resonances_that_no_ladder_has_are_refused(series, parallel, capacitor, cause):
    lists = (tuple(Resonance(at, at / 20) for at in kind) for kind in (series, parallel))
    with pytest.raises(spiceplug.InputError, match=cause):
        spiceplug.build(Resonances(*lists, capacitor))


def test_a_clean_sweep_gives_back_the_true_circuit():
    model = spiceplug.build(ONE_PORT / "reference_ladder.csv", method="ladder")
    assert model.passed and names(model) == SEVEN
    assert values(model) == pytest.approx([5e-9, 0.5, 6.8e-9, 10e-12, 10e6, 20e-9, 0.5], rel=1e-4, abs=0)


@pytest.mark.parametrize("method", ["ladder", "auto"])
@pytest.mark.parametrize(
    ("file", "true"),
    [
        ("reference_ladder", [5e-9, 0.5, 6.8e-9, 10e-12, 20e-9, 0.5]),  # the noise hides its 10 MΩ
        ("emc_filter", EMC_FILTER),
        ("close_resonances", [2e-9, 0.4, 4.7e-9, 22e-12, 400e-9, 2, 0.4e-9, 20e-9, 0.3]),
    ],
)
def test_noisy_sweeps_give_the_true_circuit(file, true, method):
    model = spiceplug.build(ONE_PORT / f"{file}_noisy.csv", method=method, tol="0.55%")
    assert model.passed
    assert values(model) == pytest.approx(true, rel=0.01, abs=0)


@pytest.mark.parametrize("seed", range(8))
def test_random_ladders_fit_to_their_noise(seed):
    parts = random_ladder(np.random.default_rng(seed), sections=1 + seed % 4)
    model = spiceplug.build(noisy(ladder(parts), 0.005, seed), method=["ladder", "auto"][seed // 4], tol="0.55%")
    assert model.passed and all_positive(model)
    assert len(model.circuit.elements) <= len(parts) + 2


def test_clean_data_shows_sections_too_faint_for_the_default_aim():
    parts = random_ladder(np.random.default_rng(37), sections=3)
    model = spiceplug.build(ladder(parts), method="ladder")
    # Several ladders have this impedance. With three poles the error is 2e-4.
    assert model.order >= 5 and len(model.circuit.elements) == len(parts)
    assert all_positive(model) and model.verdict.error.rms < 1e-9


def test_series_capacitors_and_shunt_inductors():
    parts = [("Rs", 3.0), ("Cs", 1e-9), ("Rp", 2e3), ("Lp", 1e-6), ("Rs", 8.0), ("Cs", 47e-12)]
    data = ladder(parts)
    model = spiceplug.build(data, method="ladder")
    assert values(model) == pytest.approx([value for _, value in parts], rel=1e-6, abs=0)
    sample = data.select(np.arange(0, 801, 100))
    assert witness(model.netlist, model.name, sample) == pytest.approx(sample.values, rel=1e-6)


@pytest.mark.parametrize("no_refine", [False, True])
def test_data_with_no_series_capacitor(no_refine):
    model = spiceplug.build(coil(), method="ladder", no_refine=no_refine)
    assert values(model) == pytest.approx([value for _, value in CHOKE], rel=1e-3, abs=0)


def test_no_refine_flags_what_noise_makes_negative():
    built = [
        spiceplug.build(noisy(ladder([CHOKE[0], *CHOKE[2:]]), 0.005, seed), method="ladder", no_refine=True)
        for seed in range(6)
    ]
    negative = [not all_positive(model) for model in built]
    assert any(negative)
    assert negative == [any("negative" in warning for warning in model.warnings) for model in built]


@pytest.mark.parametrize("no_refine", [False, True])
def test_a_given_capacitor_is_kept_and_a_conflict_is_named(no_refine):
    for given, conflict in ((4.5e-9, False), (4.7e-9, True)):
        model = spiceplug.build(
            ONE_PORT / "emc_filter_noisy.csv", method="ladder", coupling_capacitor=given, no_refine=no_refine
        )
        assert values(model)[names(model).index("Cs1")] == pytest.approx(given, rel=1e-9, abs=0)
        assert any("the data shows 4.5 nF" in warning for warning in model.warnings) == conflict


def test_uncertainties_match_the_scatter_over_many_sweeps():
    true, scores = np.array([value for _, value in CHOKE]), []
    for seed in range(8):
        model = spiceplug.build(noisy(coil(), 0.003, seed), method="ladder", tol="0.36%")
        scores.append(np.log(values(model) / true) / [element.uncertainty for element in model.circuit.elements])
    assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.4


def test_a_function_that_is_no_ladder_fails_and_names_the_way_out():
    model = spiceplug.build(ONE_PORT / "minimum_function.csv", method="ladder")
    assert not model.passed and "--method rlc" in model.warnings[0]
