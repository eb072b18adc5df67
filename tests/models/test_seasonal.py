"""Seasonal models recover a known calendar, and their forecasts hold what then comes."""

import json

import numpy as np
import pandas as pd
import pytest

import trafficlab as tl
from tests.notices import doubts_of, holding, notice, refused, warned
from tests.stats.office import DAY, dates_of, hourly, office
from trafficlab.core.errors import quiet

HOURS = np.arange(24 * 28)
WAVE = np.sin(2 * np.pi * HOURS / 24)


def seasonal(trace, base="renewal", **options):
    with quiet():
        return tl.fit(trace, "seasonal", base=base, **options)


def noise(n=HOURS.size, seed=1):
    return np.random.default_rng(seed).normal(size=n)


def test_it_is_offered_only_for_a_cycle_and_refuses_without_one():
    steady = tl.Series(10 + noise(), 3600)
    offered = [[f.name for f in tl.models.families(t)] for t in (office(3), steady)]
    assert ["seasonal" in names for names in offered] == [True, False]
    with refused(notice("no-cycle", "period")):
        tl.fit(steady, "seasonal")
    assert doubts_of(seasonal(steady, period="1 day"))[0] == notice("weak-cycle")


@pytest.mark.parametrize(
    ("base", "words"),
    [("seasonal", "seasonal-base"), ("kpc", "needs-arrivals"), ("none", "unknown-choice")],
)
def test_an_unsuitable_base_is_refused(base, words):
    with refused(words):
        seasonal(office(3).bin(900), base)


@pytest.mark.parametrize("base", ["poisson", "map2", "fgn", None])
@pytest.mark.parametrize("start", ["2024-03-18", "2024-10-14"])
def test_twins_keep_office_hours_across_summer_time(base, start):
    log = office(21, start, "Europe/Berlin")
    twin = seasonal(log, base).simulate(seed=1)
    assert twin.start == log.start and list(hourly(twin)) == list(range(9, 17))
    assert hourly(twin).sum().idxmax() == 14


def test_the_change_of_time_leaves_a_poisson_process():
    base = seasonal(office(21)).model.base.params
    # The ratio is 1 for exponential gaps, with a standard error of 1/√n = 0.01.
    assert base["sd"] / base["mean"] == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize(("weekend", "kinds"), [(1, 1), (0.3, 2), (0, 2)])
def test_weekdays_differ_only_where_they_do(weekend, kinds):
    fit = seasonal(office(21, weekend=weekend), "poisson")
    assert fit.params.get("kinds of day", 1) == kinds and not fit.caveats
    share = np.mean(dates_of(fit.simulate(40_000, seed=1)).day_of_week >= 5)
    assert share == pytest.approx(2 * weekend / (5 + 2 * weekend), abs=0.02)


def test_the_profile_does_not_swallow_noise():
    truth = 10 + 2 * np.sin(2 * np.pi * np.arange(3 * 288) / 288)
    model = seasonal(tl.Series(truth + noise(truth.size), 300)).model
    # Plain means of three days would leave a standard deviation of 0.82.
    assert model.base.params["sd"] == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize(
    ("start", "first"),
    [("2025-01-04 12:00", "Sat 12"), ("2025-01-06 20:00", "Tue 09"), ("15:00", "Mon 15")],
)
def test_a_twin_starts_when_it_is_told_to_or_at_the_next_opening(start, first):
    twin = seasonal(office(21), "poisson").simulate(3000, seed=1, start=start)
    assert f"{twin.start:%a %H}" == first and list(hourly(twin)) == list(range(9, 17))


def test_without_dates_a_start_is_in_seconds():
    fit = seasonal(tl.Series(10 + 5 * WAVE + noise(), 3600))
    assert np.corrcoef(fit.simulate(seed=1, start=DAY / 2).values, WAVE)[0, 1] < -0.9
    with refused("undated"):
        fit.simulate(start="2024-06-04")


@pytest.mark.parametrize("growth", [lambda d: 1 + d / 30, lambda d: 1 + d / 3, lambda d: 1.08**d])
def test_a_trend_is_followed_and_then_held(growth):
    truth = growth(HOURS / 24) * (10 + 5 * WAVE) * np.where(HOURS // 24 % 7 < 5, 1, 0.5)
    twin = seasonal(tl.Series(truth * (1 + 0.1 * noise()), 3600)).simulate(10 * truth.size, seed=1)
    weeks = twin.values.reshape(-1, 168).mean(axis=1)
    np.testing.assert_allclose(weeks[:4], truth.reshape(4, -1).mean(axis=1), rtol=0.04)
    np.testing.assert_allclose(weeks[4:], 10 * 6 / 7 * growth(28), rtol=0.05)


@pytest.mark.parametrize("power", [0, 0.5, 1])
def test_the_spread_follows_the_level(power):
    level = 100 + 80 * WAVE
    fit = seasonal(tl.Series(level + 5 * (level / 100) ** power * noise(), 3600))
    assert fit.params["power of spread"] == pytest.approx(power, abs=0.21)
    assert "trend to" not in fit.params


def test_small_counts_stay_poisson_at_every_level():
    level = np.tile(1.6 + 1.5 * WAVE, 4)
    counts = tl.Series(np.random.default_rng(1).poisson(level), 3600)
    days = seasonal(counts, "poisson").simulate(24 * 2000, seed=1).values.reshape(-1, 24)
    assert not np.any(days % 1) and days.min() == 0
    np.testing.assert_allclose(days.var(axis=0), days.mean(axis=0), rtol=0.25)
    np.testing.assert_allclose(days.mean(axis=0), level[:24], atol=0.5)


def test_seasonal_farima_recovers_the_memory_of_values_of_either_sign():
    values = tl.models.FARIMA(0.3).sample(6000, seed=1).values
    fit = seasonal(values + 3 * np.sin(2 * np.pi * np.arange(6000) / 48), "farima")
    assert fit.params["d"] == pytest.approx(0.3, abs=4 * fit.estimate.errors["d"])
    assert fit.simulate(seed=1).values.min() < -3


@pytest.mark.parametrize("filled", ["zeros", "line"])
def test_an_outage_in_a_series_is_named_and_left_out(filled):
    values = 100 + 50 * WAVE + 5 * noise()
    values[200:260] = 0 if filled == "zeros" else np.linspace(values[200], values[259], 60)
    fit = seasonal(tl.Series(values, 3600, start="2024-06-03"))
    assert doubts_of(fit)[0] == notice("outage", outages=holding("an outage from Tue 2024-06-11"))
    assert fit.params["sd"] == pytest.approx(5, rel=0.12)


def test_an_outage_in_a_log_does_not_lower_the_rate():
    whole, broken = office(21), office(21, level=lambda days: (days < 8.5) | (days > 10.5))
    fits = [seasonal(log, "poisson") for log in (whole, broken)]
    assert doubts_of(fits[1])[0] == notice(
        "outage", outages=holding("an outage from Tue 2024-06-11 11:5")
    )
    assert fits[1].params["rate"] == pytest.approx(fits[0].params["rate"], rel=0.03)


def test_twins_keep_a_coarse_clock_and_sizes():
    log = office(7)
    log = tl.Arrivals(log.times // 60 * 60, np.full(len(log), 90), start=log.start.floor("min"))
    fit = seasonal(log, None)
    twin = fit.simulate(seed=1)
    assert twin.tick == 60 and set(twin.sizes) == {90}
    assert tl.stats.cycles(log).correlation(twin) > 0.95


def test_bursts_of_the_night_do_not_multiply_the_day():
    rng = np.random.default_rng(1)
    rates = np.tile(np.where(np.arange(1440) // 60 % 24 >= 12, 2.0, 0.05), 20)
    rates += 2 * np.repeat(rng.random(rates.size // 20) < 0.04, 20)  # the same at any hour
    times = np.repeat(60.0 * np.arange(rates.size), rng.poisson(rates))
    log = tl.Arrivals(np.sort(times + 60 * rng.random(times.size)))
    fit = seasonal(log, None)
    peaks = [np.quantile(each.bin(600).values, 0.995) for each in (log, fit.simulate(seed=1))]
    assert fit.details["tuned_on_queue"] and peaks[1] < 1.3 * peaks[0]


@pytest.mark.parametrize(
    ("field", "value"),
    [("shapes", [[0, 0]]), ("days", [0, 5]), ("trend", []), ("period", -1), ("start", "soon")],
)
def test_a_damaged_file_is_refused(field, value, tmp_path):
    path = tmp_path / "model.json"
    seasonal(office(3), "poisson").model.save(path)
    document = json.loads(path.read_text("utf-8"))
    document["model"]["cycle"][field] = value
    path.write_text(json.dumps(document))
    with pytest.raises(tl.TrafficLabError) as caught:
        tl.load_model(path)
    assert caught.value.notice.values["path"] == str(path)


@pytest.mark.slow
@pytest.mark.parametrize("growth", [np.ones_like, lambda d: 1 + d / 3, lambda d: 1.08**d])
def test_forecasts_come_near_the_truth_and_their_intervals_hold(growth):
    truth = growth(HOURS / 24) * (10 + 5 * WAVE) * np.where(HOURS // 24 % 7 < 5, 1, 0.5)
    values, errors, inside = truth * (1 + 0.1 * noise()), [], []
    for end in range(24 * 21, 24 * 28, 24):
        ahead = seasonal(tl.Series(values[:end], 3600)).forecast(24)
        errors.append(np.abs(ahead.mean / truth[end : end + 24] - 1))
        inside.append(
            (ahead.low <= values[end : end + 24]) & (values[end : end + 24] <= ahead.high)
        )
    # Any single earlier value would be off by 8% on average, even without growth.
    assert np.mean(errors) < 0.08 and np.mean(inside) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 168)
    known = 2 * 1.96 * 0.1  # the width that the true mean and spread would give
    assert np.mean((ahead.high - ahead.low) / ahead.mean) < 2 * known


def test_the_backtest_of_the_naive_forecasts_is_right():
    values = 10 + 5 * WAVE + noise()
    ahead = seasonal(tl.Series(values, 3600)).forecast(24)
    targets = values.size - np.arange(24, 24 * 15, 6)[:, None] + np.arange(24)
    for name, lag in (("yesterday", 24), ("last week", 168)):
        error = np.abs(values[targets] - values[targets - lag]).sum() / values[targets].sum()
        assert ahead.backtest[name] == pytest.approx(error)
    # It has not seen the outcomes, so it cannot beat the noise; nor should it fall far short.
    least = np.abs(noise()[targets]).sum() / values[targets].sum()
    assert 0.98 * least < ahead.backtest["this forecast"] < 1.15 * least


def test_a_forecast_of_arrivals_counts_hours_of_the_wall_clock():
    ahead = seasonal(office(20, "2024-03-11", "Europe/Berlin"), "poisson").forecast(72)
    assert ahead.dates[0] == pd.Timestamp("2024-03-30 16:00", tz="Europe/Berlin")
    assert set(ahead.dates.hour[ahead.mean > 5]) == set(range(9, 17))
    assert f"{ahead.dates[ahead.mean.argmax()]:%a %H}" == "Mon 14" and ahead.low.min() == 0
    assert "packets per step of 60 min" in ahead.summary() and "last week" in ahead.summary()
    assert ahead.plot().x.start is not None


def test_a_forecast_beyond_the_backtest_says_so_and_stays_bounded():
    fit = seasonal(tl.Series((10 + 5 * WAVE + noise())[:72], 3600))
    with warned("beyond-backtest"):
        ahead = fit.forecast(5000)
    assert ahead.mean.max() < 20 and np.all(ahead.low <= ahead.mean)
    assert (ahead.high - ahead.mean)[-24:].mean() > (ahead.high - ahead.mean)[:24].mean()


@pytest.mark.data
@pytest.mark.slow
def test_twins_of_a_request_log_keep_its_day_and_its_queue():
    with quiet():
        fit = seasonal(log := tl.datasets.load("alibaba-genai"), None)
        twins = [fit.simulate(seed=seed) for seed in range(9)]
        needs = [tl.plan(twin, delay=10, find="servers").servers for twin in twins]
    assert min(map(tl.stats.cycles(log).correlation, twins)) >= 0.95
    assert fit.queue_error(64) <= 1.35 and fit.model.n_params <= 2500 and 7 <= np.median(needs) <= 9


@pytest.mark.data
@pytest.mark.slow
def test_forecasts_of_a_backbone_beat_last_week():
    hours, errors, inside = tl.datasets.load("uk-backbone").aggregate(12), np.zeros(2), []
    for end in range(len(hours) - 168, len(hours), 24):
        ahead, actual = seasonal(hours[end - 672 : end]).forecast(24), hours.values[end : end + 24]
        errors += np.abs([ahead.mean, hours.values[end - 168 : end - 144]] - actual).sum(axis=1)
        inside.append((ahead.low <= actual) & (actual <= ahead.high))
    assert errors[0] < errors[1] and np.mean(inside) >= 0.88, (errors, np.mean(inside))
