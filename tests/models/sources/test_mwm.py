import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import trafficlab as tl
from tests.notices import notice, refused
from trafficlab.models import MWM

SHAPES = [0.4, 3, 0.9, 20]
MODEL = MWM(SHAPES, mean=2, block_scv=0.3, step=1)
BLOCKS = MODEL.sample(16 * 40_000, seed=1).values.reshape(-1, 16)


def within_sampling_error(independent, expected):
    return abs(independent.mean() - expected) < 4 * stats.sem(independent)


@pytest.mark.parametrize("level", [1, 2, 3, 4])
def test_each_split_is_beta_distributed(level):
    shares = BLOCKS[:, : 2 ** (level - 1)].sum(axis=1) / BLOCKS[:, : 2**level].sum(axis=1)
    shape = SHAPES[level - 1]
    assert stats.kstest(shares, stats.beta(shape, shape).cdf).pvalue > 1e-4


@pytest.mark.parametrize("level", [0, 1, 2, 3, 4])
def test_the_variance_at_each_scale_is_the_product_of_the_splits(level):
    squares = [stats.beta(shape, shape).moment(2) for shape in SHAPES[level:]]
    totals = BLOCKS.reshape(len(BLOCKS), -1, 2**level).sum(axis=2)
    assert within_sampling_error((totals**2).mean(axis=1), 32**2 * 1.3 * np.prod(squares))


@pytest.mark.parametrize("lag", [0, 1, 3, 8, 13, 16])
def test_the_acf_is_that_of_the_samples(lag):
    centred = BLOCKS.ravel() - 2
    products = (centred * np.roll(centred, -lag)).reshape(-1, 160).mean(axis=1)
    assert within_sampling_error(products, MODEL.acf(lag) * MODEL.params["scv"] * 4)


def test_a_fit_recovers_the_shapes():
    parts = [tl.fit(part.ravel(), "mwm", levels=4).model.shapes for part in np.split(BLOCKS, 20)]
    assert all(map(within_sampling_error, np.transpose(parts), SHAPES))


@given(
    st.lists(st.sampled_from([0, 0, 0, 1, 2, 1000]), min_size=16, max_size=300).filter(any),
    st.sampled_from([1e-9, 1, 86_400]),
)
@pytest.mark.filterwarnings("ignore::trafficlab.TrafficLabWarning")
def test_any_gaps_in_any_unit_give_the_same_cascade(gaps, unit):
    plain, scaled = (
        tl.fit(tl.Arrivals.from_gaps(np.multiply(gaps, factor)), "mwm") for factor in (1, unit)
    )
    assert scaled.model.mean == pytest.approx(np.mean(gaps) * unit)
    assert scaled.model.shapes == pytest.approx(plain.model.shapes, rel=1e-6)
    assert len(scaled.simulate(seed=1)) == len(gaps) + 1


def test_even_gaps_stay_even():
    twin = tl.fit(tl.Arrivals.from_gaps([0.02] * 100), "mwm").simulate(seed=1)
    assert twin.gaps == pytest.approx(0.02, rel=1e-4)


@pytest.mark.parametrize(
    ("values", "options", "words"),
    [
        ([1, -1] * 20, {}, "negative-values"),
        ([1, 2], {}, notice("too-few-points", least=16)),
        ([1, 2] * 20, {"levels": 6}, notice("not-whole", span="from 1 to 5")),
    ],
)
def test_refusals(values, options, words):
    with refused(words):
        tl.fit(values, "mwm", **options)


def test_bellcore_delays_are_met_within_a_factor_of_about_two(dataset):
    error = tl.fit(dataset("bellcore-aug89"), "mwm").queue_error()
    assert error < 2.0 + 3 * 0.15  # eight twins move by 0.15 from seed to seed
