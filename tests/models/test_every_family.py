"""What every registered family promises, whatever it is."""

import pickle
from functools import cache

import numpy as np
import pytest

import trafficlab as tl

TRACES = {
    "sized": tl.datasets.load("synthetic-lan")[:6000],
    "gaps": tl.datasets.load("synthetic-lan")[6000:12_000].with_sizes(None),
    "counts": tl.datasets.load("synthetic-counts")[:3000],
    "video": tl.datasets.load("synthetic-video")[:3000],
}
CASES = [(kind, f.name) for kind, trace in TRACES.items() for f in tl.models.families(trace)]
every_case = pytest.mark.parametrize(("kind", "name"), CASES)


@cache
def fitted(kind, name):
    return tl.fit(TRACES[kind], name)


def same(first, second):
    return first.to_pandas().equals(second.to_pandas())


@every_case
def test_a_twin_has_the_kind_units_fields_and_length_of_its_trace(kind, name):
    trace, twin = TRACES[kind], fitted(kind, name).simulate(seed=1)
    assert (type(twin), len(twin), twin.unit) == (type(trace), len(trace), trace.unit)
    assert list(twin.to_pandas()) == list(trace.to_pandas())
    assert getattr(twin, "step", None) == getattr(trace, "step", None)
    assert twin.synthetic and "synthetic" in twin.name
    assert 1 <= tl.queue_error(trace, twin) < np.inf


@every_case
def test_seeds_decide_samples_and_global_state_is_untouched(kind, name):
    fit, before = fitted(kind, name), pickle.dumps(np.random.get_state())  # noqa: NPY002
    assert same(fit.simulate(seed=1), fit.simulate(seed=np.random.default_rng(1)))
    assert not same(fit.simulate(seed=1), fit.simulate(seed=2))
    assert [len(fit.model.sample(n, seed=1)) for n in (1, 2, 777)] == [1, 2, 777]
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


@every_case
def test_a_saved_model_gives_the_same_samples(kind, name, tmp_path):
    model = fitted(kind, name).model
    model.save(tmp_path / "model.json")
    again = tl.load_model(tmp_path / "model.json")
    assert again == model and same(again.sample(500, seed=3), model.sample(500, seed=3))
    with pytest.raises(AttributeError):
        setattr(model, next(iter(vars(model))), 1)


@pytest.mark.parametrize("name", [family.name for family in tl.models.families()])
def test_a_fit_repeats_reports_progress_and_can_be_cancelled(name):
    first, seen = fitted("gaps", name), []
    again = tl.fit(first.trace, name, progress=lambda done, _: seen.append(done), **first.options)
    assert again.model == first.model and seen == sorted(seen) and seen[-1] == 1
    assert first.model.title in first.summary()

    def cancel(fraction, message):
        if fraction > 0:
            raise tl.Cancelled

    with pytest.raises(tl.Cancelled):
        tl.fit(first.trace, name, progress=cancel)
