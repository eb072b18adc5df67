import heapq
import itertools
import math
from collections import deque

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import trafficlab as tl
from tests.notices import notice, refused
from trafficlab.queueing import atm, multiplex

SIZES = np.random.default_rng(1).lognormal(6, 0.8, 240) * (np.arange(240) % 7 > 0)
FILM = tl.Series(SIZES, step=0.04, synthetic=True)


def event_by_event(sizes, gaps, sources, line_rate, segmenter_rate, room, duration, seed):
    """Every frame, every cell and every departure is an event in one calendar."""
    starts = np.random.default_rng(seed).random(sources) * np.mean(gaps)
    calendar = [(t, "frame", s, s * len(sizes) // sources) for s, t in enumerate(starts)]
    heapq.heapify(calendar)
    uncut, fifo, delays, losses = [0] * sources, deque(), [], []
    cutting, sending = 48 * 8 / segmenter_rate, 53 * 8 / line_rate
    while calendar:
        now, kind, source, frame = heapq.heappop(calendar)
        if kind == "sent":
            delays.append(now - fifo.popleft())
            if fifo:
                heapq.heappush(calendar, (now + sending, "sent", 0, 0))
        elif now < duration and kind == "frame":
            if sizes[frame] and not uncut[source]:
                heapq.heappush(calendar, (now + cutting, "cell", source, 0))
            uncut[source] += math.ceil(sizes[frame] / 48)
            heapq.heappush(calendar, (now + gaps[frame], "frame", source, (frame + 1) % len(sizes)))
        elif now < duration:
            uncut[source] -= 1
            if uncut[source]:
                heapq.heappush(calendar, (now + cutting, "cell", source, 0))
            if len(fifo) == room:
                losses.append(now)
                continue
            if not fifo:
                heapq.heappush(calendar, (now + sending, "sent", 0, 0))
            fifo.append(now)
    return np.array(delays), np.array(losses)


@pytest.mark.parametrize(("sources", "uneven"), list(itertools.product([1, 4, 7], [False, True])))
def test_equals_an_event_by_event_simulation(sources, uneven, monkeypatch):
    monkeypatch.setattr(atm, "_OFFERS_BETWEEN_REPORTS", 12)  # resumes inside a step
    film, gaps = FILM, np.full(240, 0.04)
    if uneven:
        film = tl.Arrivals.from_gaps(np.random.default_rng(2).exponential(0.04, 239), SIZES)
        gaps = np.append(film.gaps, film.gaps.mean())
    # Rates in no simple ratio, so that no arrival ties with a departure.
    line, segmenter = 41_000 * math.pi * sources, 53_000 * math.e
    result = multiplex(
        film, sources, buffers=[1, 3, 6], line_rate=line, segmenter_rate=segmenter, duration=11,
        seed=5,
    )  # fmt: skip
    for b, room in enumerate([1, 3, 6]):
        delays, losses = event_by_event(SIZES, gaps, sources, line, segmenter, room, 11, seed=5)
        assert losses.size > 0 and result.cells == delays.size + losses.size
        assert result.history[b].tolist() == np.histogram(losses, [0, *result.times])[0].tolist()
        assert result.mean_delay[b] == pytest.approx(delays.mean(), rel=1e-8)
        assert result.delay_variance[b] == pytest.approx(delays.var(), rel=1e-6, abs=1e-18)


def test_the_defaults_reproduce_the_rates_of_table_7_1():
    frames = np.full(96, 48 * 579)  # 5.34 Mbit/s of payload
    result = multiplex(tl.Series(frames, 1 / 24))
    assert result.line_rate == pytest.approx(29.46e6, rel=1e-3)
    assert result.segmenter_rate == pytest.approx(7.36e6, rel=1e-3)
    assert multiplex(tl.Series(8 * frames, 1 / 24, unit="bits")).table.equals(result.table)


def test_busy_segmenters_lose_the_share_of_the_headers():
    result = multiplex(FILM, line_rate=1e5, buffers=5, duration=200)
    assert result.loss[0] == pytest.approx(5 / 53, abs=1e-3)
    assert "pile up" in str(result) and "repeats" in str(result)


@given(st.lists(st.integers(1, 2000), min_size=8, max_size=40), st.integers(1, 6))
def test_segmenters_that_only_fill_the_line_lose_nothing(sizes, sources):
    rates = {"line_rate": 53e4 * sources, "segmenter_rate": 48e4}
    result = multiplex(tl.Series(sizes, 0.04), sources, buffers=sources + 1, duration=1, **rates)
    assert result.lost.tolist() == [0]


def test_a_real_film_loses_less_and_waits_longer_in_a_larger_buffer(dataset):
    result = multiplex(dataset("starwars-iv"))
    assert result.loss[-1] > 0 and np.all(np.diff(result.loss) < 0)
    assert np.all(np.diff(result.mean_delay) > 0) and np.all(np.diff(result.delay_variance) > 0)


def test_cancel_stops_the_run():
    def cancel(fraction, message):
        if 0.3 < fraction < 0.4:
            raise tl.Cancelled

    with pytest.raises(tl.Cancelled):
        multiplex(FILM, progress=cancel)


def test_plots_overlay_runs_and_say_synthetic():
    light, heavy = (multiplex(FILM, buffers=[2, 4, 8], utilization=u) for u in (0.6, 0.9))
    loss, history, _, _ = heavy.plot(light, buffer=2).charts
    assert loss.synthetic and loss.marks[2].y.tolist() == light.loss.tolist()
    assert history.marks[0].y.mean() * heavy.duration == pytest.approx(heavy.lost[0])
    with refused(notice("unknown-choice", what="buffer size")):
        heavy.plot(buffer=3)


@pytest.mark.parametrize(
    ("video", "options", "words"),
    [
        (tl.Series(SIZES), {}, "no-step"),
        (tl.Arrivals([0, 1]), {}, "not-a-video"),
        (tl.Series([0, 0], 1), {}, "no-traffic"),
        (tl.Series([5, -1], 1), {}, "negative-values"),
        (FILM, {"buffers": [0]}, notice("not-whole", name="A buffer, in cells,")),
        (FILM, {"buffers": []}, notice("not-whole", name="The number of buffer sizes")),
        (FILM, {"utilization": 0.5, "line_rate": 1e6}, "load-or-capacity"),
        (FILM, {"duration": 1e-9}, "no-traffic"),
        (FILM, {"duration": 1e12}, "above-limit"),
    ],
)
def test_refusals(video, options, words):
    with refused(words):
        multiplex(video, **options)
