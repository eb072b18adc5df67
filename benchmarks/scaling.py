"""Import time, and time and peak memory at 10^5, 10^6 and 10^7 points, on synthetic traffic.

Growth is the time at 10^7 over that at 10^6, for which n log n predicts 11.7. Memory is the peak
of what the call itself allocates, as tracemalloc sees it.
"""

import subprocess
import sys
import time
import tracemalloc
import warnings

import numpy as np

import trafficlab as tl

SIZES = (10**5, 10**6, 10**7)
WORK = {
    "fGn sample": lambda x, trace: tl.models.FGN(0.8).sample(len(x), seed=1),
    "FARIMA sample": lambda x, trace: tl.models.FARIMA(0.3, [0.5], [0.2]).sample(len(x), seed=1),
    "Whittle H": lambda x, trace: tl.hurst(x),
    "all nine H": lambda x, trace: tl.hurst(x, "all"),
    "FARIMA fit": lambda x, trace: tl.fit(x, "farima", p=1, q=1),
    "KPC fit": lambda x, trace: tl.fit(trace, "kpc", states=16),
    "TARMA fit": lambda x, trace: tl.fit(trace, "tarma"),
    "regime fit": lambda x, trace: tl.fit(trace, "regimes"),
    "queue": lambda x, trace: tl.queue(trace, 0.8),
    "Poisson's queue error": lambda x, trace: tl.fit(trace, "poisson").queue_error(),
    "plan": lambda x, trace: tl.plan(trace, delay=0.01),
    "pool of servers": lambda x, trace: tl.queue(trace, servers=8),
    "plan of servers": lambda x, trace: tl.plan(trace, delay=0.01, find="servers"),
    "seasonal fit": lambda x, trace: tl.fit(trace, "seasonal", period=trace.duration / 20),
    "compare": lambda x, trace: tl.compare(trace),
}


def inputs(n):
    x = tl.models.FGN(0.8).sample(n, seed=0)
    gaps = np.exp(0.5 * x.values) * np.random.default_rng(1).exponential(1e-3, n)
    trace = tl.Arrivals.from_gaps(gaps, synthetic=True)
    return x, trace.with_service(np.random.default_rng(2).exponential(4e-3, len(trace)))


def seconds(work, *given):
    started = time.perf_counter()
    work(*given)
    return time.perf_counter() - started


def megabytes(work, *given):
    tracemalloc.start()
    work(*given)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def import_seconds(then):
    code = f"import time; t = time.perf_counter(); import trafficlab as tl; {then}"
    command = [sys.executable, "-c", f"{code}; print(time.perf_counter() - t)"]
    return min(float(subprocess.check_output(command)) for _ in range(3))


def main():
    warnings.simplefilter("ignore", tl.TrafficLabWarning)
    print(f"`import trafficlab` takes {import_seconds('pass'):.2f} s, ", end="")
    print(f"and {import_seconds('tl.fit'):.2f} s with every model loaded.\n")
    print("| work | 10^5: s, MB | 10^6: s, MB | 10^7: s, MB | growth |\n" + "| --- " * 5 + "|")
    given = [inputs(n) for n in SIZES]
    for name, work in WORK.items():
        work(*given[0])
        times = [min(seconds(work, *each) for _ in range(2)) for each in given]
        cells = [
            f"{t:.2g}, {megabytes(work, *each):,.0f}" for t, each in zip(times, given, strict=True)
        ]
        print(f"| {name} | {' | '.join(cells)} | {times[2] / times[1]:.1f} |", flush=True)


if __name__ == "__main__":
    main()
