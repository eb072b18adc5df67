import numpy as np
import pytest

import trafficlab as tl
from tests.notices import refused
from trafficlab.evaluation.diagnostics import Diagnostics
from trafficlab.evaluation.queue_error import twin_seeds

TRACE = tl.datasets.load("synthetic-lan")[:30_000]


def test_it_equals_the_definition_worked_out_with_tl_queue():
    fit, logs = tl.fit(TRACE, "farima"), []
    twins = [fit.simulate(seed=seed) for seed in twin_seeds(8, 0)]
    for load in (0.2, 0.5, 0.8):
        real = tl.queue(TRACE, load)
        pooled = np.concatenate([tl.queue(twin, capacity=real.capacity).waits for twin in twins])
        service = TRACE.sizes.mean() / real.capacity
        t, m = (np.quantile(w, [0.5, 0.9, 0.99, 0.999]) / service for w in (real.waits, pooled))
        logs.append(np.log((m + 1) / (t + 1)))
    assert fit.queue_error() == pytest.approx(np.exp(np.abs(logs).mean()), rel=2e-3)
    assert Diagnostics(TRACE, loads=[0.3]).evidence(fit.model).error == fit.queue_error()


def test_the_spread_is_that_between_seeds():
    fit = tl.fit(TRACE, "fgn")
    errors = [fit.queue_error(seed=seed) for seed in range(20)]
    assert 0.5 < np.mean([error.spread for error in errors]) / np.std(errors, ddof=1) < 2


@pytest.mark.parametrize(
    ("name", "model", "published", "last_digit"),
    [
        ("bellcore-aug89", "poisson", 13, 1),
        ("bellcore-aug89", "renewal", 10.5, 0.1),
        ("starwars-iv", "renewal", 5.6, 0.1),
        ("bellcore-aug89-sizes", "renewal", 9.1, 0.1),
    ],
)
def test_baselines_score_as_published(dataset, name, model, published, last_digit):
    error = tl.fit(dataset(name), model).queue_error()
    assert abs(error - published) < last_digit / 2 + 4 * np.sqrt(2) * error.spread
    assert "too light at" in error.verdict.lower()


@pytest.mark.parametrize("name", ["synthetic-lan", "synthetic-video"])
def test_every_view_of_every_stream_draws_the_trace_and_says_synthetic(name):
    trace = tl.datasets.load(name)[:5000]
    diagnostics = Diagnostics(trace)
    evidence = diagnostics.evidence(tl.fit(trace, "renewal").model, twins=3)
    assert len(diagnostics.views) == 7
    for stream in diagnostics.streams:
        for chart in diagnostics.grid([evidence], diagnostics.views, stream).charts:
            assert "synthetic" in chart.heading and np.isfinite(chart.marks[-1].y).all()


def test_a_gaussian_series_has_every_view_but_the_queue():
    fit = tl.fit(tl.models.FGN(0.7).sample(2000, seed=1), "fgn")
    assert len(fit.plot(twins=2).charts) == 3
    with refused("negative-values"):
        fit.queue_error()


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        ("farmia", {}, "unknown-choice"),
        ("farima", {"P": 1}, "unknown-choice"),
        ("farima", {"p": -1}, "not-whole"),
    ],
)
def test_fit_refuses_what_it_does_not_know(model, options, words):
    with refused(words):
        tl.fit(TRACE, model, **options)


@pytest.mark.parametrize(
    ("factors", "verdict"),
    [
        ((1, 1.49, 1 / 1.49), "Matches up to 80% load."),
        ((1, 1, 1.51), "Matches up to 50% load; too heavy at 80% load (×1.5)."),
        ((1 / 1.51, 1, 1), "Too light at 20% load (×1.5); matches at 50% load and 80% load."),
    ],
)
def test_a_verdict_says_matches_within_a_factor_of_one_and_a_half(factors, verdict):
    error = tl.queue_error(TRACE, TRACE)
    error.trace_quantiles = np.full((3, 4), 9.0)
    error.model_quantiles = 10 * np.outer(factors, np.ones(4)) - 1
    assert error.verdict == verdict
