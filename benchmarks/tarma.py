"""TARMA's speed and accuracy. Run: python benchmarks/tarma.py"""

import time

import numpy as np

import trafficlab as tl
from trafficlab.core.errors import quiet
from trafficlab.models import TARMA, ARMAFilter, Polynomial

N = 10**6
MOST_TIMES_THE_DRAW = 4


def cpu_seconds(work, repeats=9):
    """The least of several runs, after one that warms the caches."""
    work()
    times = []
    for _ in range(repeats):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return min(times)


def sampling():
    memory = ARMAFilter.from_roots([0.9999, 0.999, 0.99, 0.9, 0.5], [0.9997, 0.997, 0.97, 0.8, 0.3])
    model = TARMA(Polynomial([10, 4, 1, 0.2, 0.02, 0.002]), memory)
    draw = cpu_seconds(lambda: np.random.default_rng(1).standard_normal(N))
    sample = cpu_seconds(lambda: model.sample(N, seed=1))
    print("| a million values | CPU ms | times the draw | at most |\n| --- | --- | --- | --- |")
    print(f"| numpy's normal variates | {draw * 1e3:.1f} | 1 | |")
    print(
        f"| ARMA(5,5), polynomial of order 5 | {sample * 1e3:.1f} | {sample / draw:.2f} "
        f"| {MOST_TIMES_THE_DRAW} |"
    )


def fit_row(name):
    trace = tl.datasets.load(name, stand_in=True)
    fit = tl.fit(trace, "tarma")
    fitting = cpu_seconds(lambda: tl.fit(trace, "tarma"), 1)
    twin = cpu_seconds(lambda: fit.simulate(seed=1), 3)
    errors = ", ".join(f"{float(fit.queue_error(32, seed=seed)):.2f}" for seed in range(3))
    return f"| {trace.name} | {fit.model.title} | {fitting:.2f} | {twin * 1e3:.0f} | {errors} |"


def main():
    sampling()
    print("\n| trace | model | fit, CPU s | twin, CPU ms | queue error: 32 twins, seeds 0 to 2 |")
    print("| --- | --- | --- | --- | --- |")
    with quiet():
        for name in tl.datasets.names(synthetic=False):
            print(fit_row(name), flush=True)


if __name__ == "__main__":
    main()
