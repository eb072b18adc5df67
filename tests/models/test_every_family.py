"""Our families pass the checks that users run on theirs, and the checks catch each fault."""

import dataclasses
import itertools
from dataclasses import dataclass

import numpy as np
import pytest

import trafficlab as tl
from tests.notices import holding, notice, refused
from trafficlab.models import Estimate, Family, Model, check_family

TRACES = {
    "sized": tl.datasets.load("synthetic-lan")[:6000],
    "gaps": tl.datasets.load("synthetic-lan")[6000:12_000].with_sizes(None),
    "counts": tl.datasets.load("synthetic-counts")[:3000],
    "video": tl.datasets.load("synthetic-video")[:3000],
}
CASES = [(kind, f.name) for kind, trace in TRACES.items() for f in tl.models.families(trace)]
CYCLIC = tl.datasets.load("synthetic-requests")[:8000]


@pytest.mark.parametrize(("kind", "name"), CASES)
def test_every_family_keeps_every_promise(kind, name):
    assert "passes every check" in check_family(name, TRACES[kind])


@pytest.mark.parametrize("name", [family.name for family in tl.models.families()])
def test_a_fit_is_repeated_by_its_options_and_feeds_a_queue(name):
    first = tl.fit(CYCLIC if name == "seasonal" else TRACES["gaps"], name)
    assert tl.fit(first.trace, name, **first.options).model == first.model
    assert first.model.title in first.summary() and 1 <= first.queue_error(1) < np.inf


def test_a_family_for_cycles_is_checked_on_traces_that_have_one():
    assert check_family("seasonal").endswith("synthetic requests, synthetic counts with a cycle.")


@pytest.mark.parametrize("name", ["poisson", "fgn"])
def test_a_stationary_twin_takes_the_date_that_it_is_given(name):
    model = tl.fit(CYCLIC, name).model
    plain, dated = (model.twin(CYCLIC, 50, 1, start=start) for start in (None, "2025-01-06 09:00"))
    assert f"{dated.start:%Y-%m-%d %H}" == "2025-01-06 09" and plain.start.year == 2024
    np.testing.assert_array_equal(dated.times, plain.times)


def test_streams_can_be_checked_too():
    halves = [TRACES["counts"][:1500], TRACES["counts"][1500:]]
    assert "passes" in check_family("tarma", halves, cross="lag-zero")


def erlang(fault=None):
    """A user's family, with one mistake in it."""
    calls = itertools.count()

    @dataclass(frozen=fault != "mutable", eq=False, repr=False)
    class Erlang(Model):
        rate: float
        extra: object = None

        @property
        def params(self):
            return {"rate": np.nan if fault == "nan" else self.rate}

        def sample(self, n, seed=None):
            rng = np.random.default_rng({"no seed": None, "one seed": 1}.get(fault, seed))
            if fault == "legacy":
                rng = np.random.RandomState(seed)
            if fault == "zero":
                rng = np.random.default_rng(seed or None)
            if fault == "global":
                np.random.random()  # noqa: NPY002
            gaps = rng.gamma(2, getattr(self, "scale", 0.5) / self.rate, n - (fault != "length"))
            if fault == "array":
                return gaps
            return tl.Arrivals.from_gaps(gaps, synthetic=fault != "label")

    def estimate(trace, progress):
        try:
            progress(0.6)
        except tl.Cancelled:
            if fault != "deaf":
                raise
        if fault == "backwards":
            progress(0.3)
        drift = next(calls) * (fault == "random")
        model = Erlang(trace.rate + drift, {"a": 1} if fault == "unsaved" else None)
        if fault == "hidden":
            object.__setattr__(model, "scale", 2)
        if fault == "bare with sizes" and trace.sizes is not None:
            return model
        return model if fault == "bare" else Estimate(model)

    takes = {"takes": "arrival", "series": "trace"}.get(fault, "arrivals")
    return Family("Erlang", "Erlang", "Even gaps.", "Erlang", takes, estimate)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("array", notice("family-fails", broken=holding("must return tl.Arrivals"))),
        ("no seed", notice("family-fails", broken=holding("default_rng"))),
        ("global", notice("family-fails", broken=holding("default_rng"))),
        ("one seed", notice("family-fails", broken=holding("another seed"))),
        ("label", notice("family-fails", broken=holding("synthetic=True"))),
        ("length", notice("family-fails", broken=holding("n - 1 gaps"))),
        ("nan", notice("family-fails", broken=holding("finite numbers by name"))),
        ("mutable", notice("family-fails", broken=holding("frozen=True"))),
        ("unsaved", notice("family-fails", broken=holding("so that it can be saved"))),
        ("hidden", notice("family-fails", broken=holding("keep all that it needs in its fields"))),
        ("random", notice("family-fails", broken=holding("must repeat"))),
        ("backwards", notice("family-fails", broken="progress must never go back")),
        ("deaf", notice("family-fails", broken=holding("Cancelled"))),
        ("bare", notice("family-fails", error=holding("Estimate(model)"))),
        ("bare with sizes", notice("family-fails", error=holding("Estimate(model)"))),
        ("legacy", notice("family-fails", broken=holding("default_rng"))),
        ("zero", notice("family-fails", broken=holding("default_rng"))),
        ("takes", notice("family-fails", broken=holding("takes must be one of"))),
        ("series", notice("family-fails", label="synthetic counts")),
    ],
)
def test_each_mistake_is_named(fault, words, own_registry):
    with refused(words):
        check_family(erlang(fault))


def test_a_family_of_ones_own_works_under_any_spelling_of_its_name(own_registry):
    tl.models.register(erlang())
    assert check_family("erlang").endswith("on synthetic arrivals, synthetic arrivals with sizes.")
    ranking = tl.compare(TRACES["gaps"][:500], twins=2, models=["ERLANG", "poisson"])
    assert ranking["erlang"].name == ranking["Erlang"].name == "Erlang"
    assert '"Erlang"' in tl.fit.__doc__ and "Erlang" in repr(tl.models.families())


def test_compare_fits_the_family_that_it_is_given(own_registry):
    namesake = dataclasses.replace(erlang(), name="poisson", tag="My")
    ranking = tl.compare(TRACES["gaps"], [namesake, "poisson"], twins=2)
    assert sorted(fit.title for fit in ranking.fits.values()) == ["My Erlang", "Poisson"]
    assert ranking["poisson"].title == "My Erlang"  # names go in the order given
    assert tl.fit(TRACES["gaps"], namesake).holdout(twins=1).title == "My Erlang"


def test_a_saved_model_opens_as_the_newest_class_of_its_name(own_registry, tmp_path):
    old, new = (tl.fit(TRACES["gaps"], erlang()).model for _ in range(2))
    old.save(tmp_path / "model.json")
    assert type(tl.load_model(tmp_path / "model.json")) is type(new) is not type(old)


def test_a_class_named_like_one_of_ours_leaves_ours_alone(own_registry, tmp_path):
    @dataclass(frozen=True, eq=False, repr=False)
    class Poisson(tl.models.Poisson):
        pass

    for model in (Poisson(5), tl.models.Poisson(5)):
        model.save(tmp_path / "model.json")
        assert type(tl.load_model(tmp_path / "model.json")) is type(model)


def test_the_families_print_as_a_short_table():
    families = tl.models.families()
    assert len(repr(families)) < 2000 and len(repr(families).splitlines()) == len(families) + 3
    assert isinstance(families, list) and repr(families[0]) == "<Family: poisson()>"


def test_a_lone_caveat_or_option_is_taken_as_one(own_registry):
    estimate = Estimate(tl.models.Poisson(1), caveats="Too short", targets=[("rate", 1, 1)])
    assert estimate.caveats == ("Too short",) and estimate.targets[0].name == "rate"
    option = tl.models.Option("k", int, "K", "Stages.", 2)
    assert tl.models.register(dataclasses.replace(erlang(), options=option)).options == (option,)
    with refused("wrong-type"):
        dataclasses.replace(erlang(), options=("k",))


def test_arrays_and_dicts_of_ones_own_model_load_as_they_were(own_registry, tmp_path):
    @dataclass(frozen=True, eq=False, repr=False)
    class Mixture(Model):
        weights: np.ndarray
        rates: dict[str, float]

    Mixture(np.array([0.25, 0.75]), {"type": 2.0}).save(tmp_path / "model.json")
    loaded = tl.load_model(tmp_path / "model.json")
    assert loaded.weights.sum() == 1 and loaded.rates == {"type": 2.0}
