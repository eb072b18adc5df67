import datetime

import pytest

import trafficlab as tl
from tests.notices import holding, notice, refused
from trafficlab.queueing.sizing.target import ServiceTarget

PACKETS = tl.Arrivals([0, 1, 3])
BYTES = PACKETS.with_sizes([60, 1500, 60])
MBPS = tl.Series([3, 1, 4], 60, unit="Mbps")
REQUESTS = tl.Series([3, 1, 4], 60, unit="requests")


def target(trace, delay=None, quantile=None, loss=None, buffer=None, capacity=None):
    return ServiceTarget.of(delay, quantile, loss, buffer, capacity, trace)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        *[(each, 0.05) for each in ("50 ms", "50ms", " 0.05 ", ".05 s", "5e4 us", "50,000 µs")],
        ("2 minutes", 120),
        ("1.5 h", 5400),
        (datetime.timedelta(milliseconds=20), 0.02),
    ],
)
def test_delays(text, seconds):
    assert target(PACKETS, delay=text).delay == pytest.approx(seconds)


@pytest.mark.parametrize(
    ("trace", "name", "text", "number"),
    [
        (BYTES, "capacity", "10 Mbit/s", 1.25e6),
        (BYTES, "capacity", "1Gbps", 1.25e8),
        (BYTES, "capacity", "2 MB/s", 2e6),
        (BYTES, "buffer", "64 kB", 64_000),
        (BYTES, "buffer", "64 KiB", 65_536),
        (MBPS, "capacity", "2 Gbit/s", 2000),
        (MBPS, "buffer", "1 MB", 8),
        (PACKETS, "buffer", "100 packets", 100),
        (PACKETS, "capacity", "200 requests/s", 200),
        (PACKETS, "capacity", "200 pps", 200),
        (REQUESTS, "capacity", "600 requests per minute", 10),
    ],
)
def test_amounts_come_in_the_unit_of_the_traffic(trace, name, text, number):
    assert getattr(target(trace, loss="0.1%", **{name: text}), name) == pytest.approx(number)


def test_text_and_numbers_ask_the_same_and_are_worded():
    asked = target(BYTES, delay="50 ms", quantile="99.9%")
    assert asked == target(BYTES, delay=0.05, quantile=0.999)
    assert asked.words == "99.9% wait at most 50 ms"
    asked = target(BYTES, loss="0.1%", capacity="10 Mbit/s")
    assert asked == target(BYTES, loss=0.001, capacity=1.25e6)
    assert asked.words == "at most 0.1% is lost with a capacity of 10 Mbit/s"


@pytest.mark.parametrize(
    ("trace", "options", "words"),
    [
        (PACKETS, {"delay": 1, "quantile": 99}, notice("not-a-share", given=99, share=0.99)),
        (PACKETS, {"delay": 1, "quantile": "100%"}, notice("not-a-share", given="100%")),
        (PACKETS, {"delay": 1, "quantile": "99 ms"}, "not-a-share"),
        (PACKETS, {"delay": "50 m"}, "not-a-duration"),
        (PACKETS, {"delay": "1,5 s"}, "not-a-duration"),
        (PACKETS, {"delay": "-5 ms"}, "not-a-duration"),
        (PACKETS, {"delay": "soon"}, "not-a-duration"),
        (
            PACKETS,
            {"loss": 0.1, "capacity": "10 Mbit/s"},
            notice("unit-not-convertible", own="packets", other=holding("with_sizes(bytes)")),
        ),
        (PACKETS, {"loss": 0.1, "capacity": "10 kpps"}, "unit-not-convertible"),
        (
            BYTES,
            {"loss": 0.1, "buffer": "100 packets"},
            notice("unit-not-convertible", other=holding("with_sizes(None)")),
        ),
        (BYTES, {"loss": 0.1, "buffer": "1 Mbit/s"}, "not-an-amount"),
        (BYTES, {"loss": 0.1, "capacity": "10 Mbit"}, "not-a-rate"),
        (BYTES, {"loss": 0.1, "capacity": "10 Mbaud"}, "not-a-rate"),
        (MBPS, {"loss": 0.1, "buffer": "100 packets"}, notice("unit-not-convertible", own="Mbit")),
        (
            tl.Series([1, 2]),
            {"loss": 0.1, "buffer": "1 kB"},
            notice("unit-not-convertible", other=holding("name the values' unit")),
        ),
    ],
)
def test_refusals(trace, options, words):
    with refused(words):
        target(trace, **options)
