import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from trafficlab.models import Empirical


@given(st.lists(st.floats(-1e6, 1e9) | st.sampled_from([0.0, 64.0]), min_size=1, max_size=400))
def test_cells_keep_the_mean_and_the_range_and_rise(values):
    distribution = Empirical.of(values, cells=16)
    quantiles = distribution.quantile(np.linspace(0, 1, 301))
    assert distribution.upper.size <= 16
    assert distribution.mean == pytest.approx(np.mean(values), rel=1e-9, abs=1e-6)
    assert np.all(np.diff(quantiles) >= -1e-6)
    assert [quantiles[0], quantiles[-1]] == pytest.approx([min(values), max(values)], abs=1e-6)


def test_draws_follow_a_heavy_tail_and_keep_common_values():
    rng = np.random.default_rng(0)
    data = np.where(rng.random(200_000) < 0.3, 1.5, rng.lognormal(size=200_000))
    draws = Empirical.of(data).draw(20_000, rng)
    assert stats.ks_2samp(data, draws).pvalue > 1e-3
    assert abs(np.mean(draws == 1.5) - 0.3) < 4 * np.sqrt(0.21 / 20_000 + 0.21 / 200_000)
