"""How near the MAP fits come to real traces, what they cost, and how fast a MAP is sampled.

Queue errors use 32 twins. The loads 0.35, 0.65 and 0.9 play no part in any fit.
"""

import time

import numpy as np

import trafficlab as tl
from trafficlab.core.errors import quiet

TRACES = ("bellcore-aug89", "dec-pkt-1-udp", "bellcore-aug89-sizes", "azure-llm")
FITS = (
    ("kpc", {"states": 16}),
    ("kpc", {}),
    ("kpc", {"states": 16, "queue": False}),
    ("kpc", {"queue": False}),
    ("horvath-telek", {}),
    ("andersen-nielsen", {}),
    ("map-em", {}),
    ("map2", {}),
)
SEEDS, HELD_OUT = (0, 1, 2), (0.35, 0.65, 0.9)


def timed(work, *args, **options):
    started = time.process_time()
    return work(*args, **options), time.process_time() - started


def fit_row(trace, name, options):
    tl.fit(trace[:2000], name, **options)  # compiles
    fit, seconds = timed(tl.fit, trace, name, **options)
    lags = np.unique(np.round(np.logspace(0, 5, 100))).astype(int)
    lags = lags[lags <= len(trace) / 8]
    acf_error = np.sqrt(np.mean((fit.model.acf(lags) - tl.stats.acf(trace, lags)) ** 2))
    moments = [fit.model.moment(k) / np.mean(trace.gaps**k) for k in (1, 2, 3)]
    seeds = SEEDS if name in ("kpc", "horvath-telek") else SEEDS[:1]
    return [
        trace.name,
        " ".join([name, *(f"{key}={value}" for key, value in options.items())]),
        str(fit.model.states),
        f"{seconds:.2f}",
        ", ".join(f"{ratio:.3f}" for ratio in moments),
        f"{acf_error:.4f}",
        ", ".join(f"{fit.queue_error(32, seed=seed):.2f}" for seed in seeds),
        f"{fit.queue_error(32, loads=HELD_OUT):.2f}",
    ]


def sampling_row(hidden):
    rng = np.random.default_rng(1)
    d0, d1 = hidden * rng.random((16, 16)) * (1 - np.eye(16)), rng.random((16, 16))
    model = tl.models.MAP(d0 - np.diag((d0 + d1).sum(axis=1)), d1)
    seconds = min(timed(model.sample, 10**6, seed)[1] for seed in range(4))
    return [f"{model.stationary @ d0.sum(axis=1) / model.rate:,.0f}", f"{1000 * seconds:.0f}"]


def show(header, rows):
    print("| " + " | ".join(header) + " |\n" + "| --- " * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)
    print()


def main():
    header = ["trace", "fit", "states", "CPU s", "moments 1 to 3 / the trace's", "ACF error"]
    header += ["queue error, by seed", "at held-out loads"]
    with quiet():
        traces = map(tl.datasets.load, TRACES)
        show(header, (fit_row(trace, *each) for trace in traces for each in FITS))
    header = ["hidden transitions per arrival", "CPU ms for 10^6 arrivals from a MAP(16)"]
    show(header, map(sampling_row, (0, 1, 10, 1000)))


if __name__ == "__main__":
    main()
