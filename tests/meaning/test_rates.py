"""Rates and amounts are two ways to write the same traffic, and give the same answers."""

import re

import numpy as np
import pytest

import trafficlab as tl
from tests.notices import doubts_of, notice, refused
from trafficlab.traces import units

BYTES = tl.datasets.load("synthetic-video").aggregate(3).values[:3000]


def both_ways(step):
    return tl.Series(BYTES, step, unit="bytes"), tl.Series(BYTES * 8e-6 / step, step, unit="Mbps")


@pytest.mark.parametrize(
    ("unit", "amount", "bits"),
    [
        ("In Mbps", "In Mbit", 1e6),
        ("kb/s", "kb", 1e3),
        ("rxkB/s", "rxkB", None),
        ("MiB/s", "MiB", 2**23),
        ("Bps", "B", 8),
        ("bytes_per_second", "bytes", 8),
        ("Gbit / sec", "Gbit", 1e9),
        ("RPS", "requests", None),
        ("Requests/s", "Requests", None),
        ("link B pps", "link B packets", None),
    ],
)
def test_a_rate_is_known_by_its_unit(unit, amount, bits):
    assert tl.Series([1], unit=unit).per_second
    assert (units.amount_unit(unit), units.bits_in(unit)) == (amount, bits)


@pytest.mark.parametrize("unit", ["", "bytes", "steps", "apps", "https", "bytes/step", "rx/sent"])
def test_other_units_are_amounts(unit):
    assert not tl.Series([1], unit=unit).per_second


@pytest.mark.parametrize("step", [0.1, 1, 300])
def test_queues_and_plans_agree(step):
    amounts, rates = both_ways(step)
    in_mbps = 8e-6
    for ask in ({"delay": 3 * step}, {"delay": 3 * step, "sources": 4}):
        one, other = tl.plan(amounts, **ask), tl.plan(rates, **ask)
        assert [other.capacity, other.norros, *other.ci] == pytest.approx(
            in_mbps * np.array([one.capacity, one.norros, *one.ci]), rel=1e-3
        )
    assert "capacity (Mbps)" in other.summary() and "Mbps/s" not in other.summary()
    served = tl.queue(rates, capacity=1.3 * rates.values.mean(), buffer=in_mbps * 2e5)
    assert served.utilization == pytest.approx(1 / 1.3) and " Mbps\n" in served.summary()
    assert served.loss == pytest.approx(tl.queue(amounts, 1 / 1.3, buffer=2e5).loss)
    for trace in (amounts, rates):
        assert units.bit_rate(8 * BYTES.mean() / step) in trace.summary()


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_rates_stay_rates(ending, tmp_path):
    rates = tl.Series(BYTES, 60, unit="load", per_second=True)
    rates.save(tmp_path / f"rates.{ending}")
    wider = rates.aggregate(5)
    assert wider.values.mean() == pytest.approx(BYTES.mean())
    for other in (
        *(wider, rates[5:], rates.between(600), tl.Series.from_pandas(rates.to_pandas())),
        *(tl.load(tmp_path / f"rates.{ending}"), tl.load(rates, bin=120)),
        tl.traces.Streams([rates, rates]).merged(),
    ):
        assert other.per_second


def test_amounts_that_were_declared_stay_amounts(tmp_path):
    tl.Series(BYTES, 60, unit="Mbps", per_second=False).save(tmp_path / "odd.csv")
    assert not tl.load(tmp_path / "odd.csv").per_second


def test_rates_and_amounts_do_not_share_a_link():
    with refused("kinds-differ"):
        tl.traces.Streams(both_ways(1))


@pytest.mark.parametrize("name", [family.name for family in tl.models.families(tl.Series([1]))])
def test_a_model_of_rates_makes_rates_and_scores_as_for_amounts(name, tmp_path):
    amounts = tl.Series(BYTES, 300, unit="load")
    fit = tl.fit(tl.Series(BYTES, 300, unit="load", per_second=True), name)
    fit.model.save(tmp_path / "model.json")
    assert fit.simulate(seed=1).per_second
    assert tl.load_model(tmp_path / "model.json").sample(9, 1).per_second
    assert fit.queue_error(2) == pytest.approx(tl.fit(amounts, name).queue_error(2), rel=0.01)


def test_a_replay_sends_the_bytes_that_the_rates_add_up_to(tmp_path):
    both_ways(0.1)[1][:100].save(tmp_path / "rates.pcap")
    assert tl.load(tmp_path / "rates.pcap").sizes.sum() == pytest.approx(
        BYTES[:100].sum(), rel=1e-3
    )


def test_a_plan_warns_when_its_steps_are_in_time_but_much_of_their_traffic_is_not():
    rng = np.random.default_rng(0)
    counts = rng.poisson(20, 10_000)
    assert not tl.plan(tl.Series(counts, 60, unit="requests"), delay=31).caveats
    counts[250::500] = 2000
    plan = tl.plan(tl.Series(counts, 60, unit="requests"), delay=31)
    late, enough = re.search(r"([\d.]+)% of the traffic.*least ([\d.]+)", plan.caveats[-1]).groups()
    requests = tl.Arrivals(
        60 * np.sort(np.repeat(np.arange(10_000), counts) + rng.random(counts.sum()))
    )
    waits = tl.queue(requests, capacity=plan.recommended).waits
    # The 2,000 requests of a spike fill their step evenly to within about 2%.
    assert float(late) == pytest.approx(100 * np.mean(waits > 31), rel=0.05)
    assert float(enough) == pytest.approx(tl.plan(requests, delay=31).capacity, rel=0.05)


def test_a_buffer_far_below_a_steps_work_is_refused_with_the_step_and_a_lower_bound():
    rates = tl.Series(np.random.default_rng(0).normal(200, 20, 4000), 60, unit="Mbps")
    with refused(notice("steps-come-at-once", step=60)) as refusal:
        tl.plan(rates, loss="1%", buffer="1 kB")
    bound = float(re.search(r"evenly, ([\d.]+) Mbit/s", str(refusal.value))[1])
    assert np.maximum(rates.values - bound, 0).mean() == pytest.approx(2, rel=0.02)
    assert doubts_of(tl.compare(rates, ["ar"], twins=2, delay="50 ms"))[-1] == notice("lower-bound")


@pytest.mark.parametrize("megabits", [200, 450])
def test_a_counter_that_wraps_every_few_steps_is_still_a_counter(megabits):
    sent = np.random.default_rng(0).normal(megabits, 20, 500).round() * 7_500_000
    rows = (f"{60 * at},{total:.0f}" for at, total in enumerate(np.cumsum(sent) % 2**32))
    series = tl.load("\n".join(["time,ifInOctets", *rows]).encode())
    np.testing.assert_array_equal(series.values, sent[1:])
