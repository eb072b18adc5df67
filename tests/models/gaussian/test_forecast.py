import numpy as np
import pytest
from scipy import linalg

import trafficlab as tl
from tests.notices import notice, refused
from trafficlab.models import FARIMA, FGN


@pytest.mark.parametrize("n", [1, 40, 900])
@pytest.mark.parametrize("model", [FGN(0.9, 3, 2), FARIMA(0.4, [0.8], [-0.5], 5, 2)], ids=repr)
def test_a_forecast_is_the_conditional_normal_distribution(model, n):
    x = model.sample(n, seed=1).values
    full = model.variance * linalg.toeplitz(model.acf(range(n + 30)))
    weights = np.linalg.solve(full[:n, :n], full[:n, n:]).T
    found = model.forecast(x, 30)
    np.testing.assert_allclose(found.mean, model.mean + weights @ (x - model.mean), atol=1e-6)
    # With the mean estimated, the weight that is left over goes to the sample mean.
    miss = np.hstack([weights + (1 - weights.sum(axis=1, keepdims=True)) / n, -np.eye(30)])
    np.testing.assert_allclose(found.errors**2, np.diag(miss @ full @ miss.T), rtol=1e-6)


@pytest.mark.slow
def test_intervals_of_fitted_models_hold_their_level():
    rng, paths, held = np.random.default_rng(1), 300, []
    for _ in range(paths):
        x = FARIMA(0.3, mean=10).sample(550, rng).values
        ahead = tl.fit(x[:500], "farima", p=0, q=0, marginal="gaussian").forecast(50, level=0.8)
        held.append((ahead.low < x[500:]) & (x[500:] < ahead.high))
    assert np.all(abs(np.mean(held, axis=0)[[0, 9, 49]] - 0.8) < 3.5 * np.sqrt(0.16 / paths))


def test_arrivals_are_forecast_as_counts_that_are_never_negative():
    trace = tl.datasets.load("synthetic-lan")[:20_000]
    ahead = tl.fit(trace, "fgn", bin=0.01).forecast(20)
    assert ahead.low.min() == 0 and np.all(ahead.mean < ahead.high)
    assert ahead.times[0] == pytest.approx(trace.bin(0.01).duration)
    assert list(ahead.to_pandas()) == ["mean", "low", "high"] and len(ahead) == 20
    assert "95% interval" in ahead.summary() and "synthetic" in ahead.plot().heading


def test_refusals():
    trace = tl.datasets.load("synthetic-lan")[:5000]
    with refused("cannot-forecast"):
        tl.fit(trace, "poisson").forecast(5)
    model = FGN(0.8, step=0.01)
    for arguments, cause in [
        ((trace, 0), notice("not-whole", name="steps")),
        ((trace, 10**12), notice("above-limit", remedy="Forecast fewer steps")),
        ((trace, 5, 95), notice("not-a-share", name="level")),
        ((trace.bin(0.1), 5), "steps-differ"),
    ]:
        with refused(cause):
            model.forecast(*arguments)
