"""CPU time of exact fGn against the package stochastic, and of a FARIMA fit against one FFT."""

import importlib.util
import itertools
import time
import warnings

import numpy as np

import trafficlab as tl


def medians(jobs, rounds=9):
    """Seconds for each job. They take turns, so that a busy machine slows all alike."""
    seconds = {name: [] for name in jobs}
    for _, (name, job) in itertools.product(range(rounds), jobs.items()):
        started = time.process_time()
        job()
        seconds[name].append(time.process_time() - started)
    return {name: float(np.median(each)) for name, each in seconds.items()}


def generators():
    n, new_H = 2**20, (0.6 + 0.001 * k for k in itertools.count())
    jobs = {
        "exact fGn, 2^20 points, a new H each time": lambda: tl.models.FGN(next(new_H)).sample(n)
    }
    if importlib.util.find_spec("stochastic"):
        from stochastic.processes.noise import FractionalGaussianNoise

        jobs["the same by stochastic"] = lambda: FractionalGaussianNoise(next(new_H)).sample(n)
    return jobs


def fits():
    signed = tl.models.FARIMA(0.3, [0.5], [-0.3]).sample(10**6, seed=1).values
    level = np.exp(signed / 3)
    jobs = {"one real FFT of 10^6 points": lambda: np.fft.rfft(signed)}
    kinds = {"signed values": signed, "counts": np.rint(50 * level), "positive fractions": level}
    for kind, x in kinds.items():
        jobs[f"FARIMA(1,d,1) fit to 10^6 {kind}"] = lambda x=x: tl.fit(x, "farima", p=1, q=1)
    return jobs


def main():
    warnings.simplefilter("ignore", tl.TrafficLabWarning)
    for jobs in (generators(), fits()):
        seconds = medians(jobs)
        print("\n| work | CPU ms | against the first |\n| --- | --- | --- |")
        for name, each in seconds.items():
            print(f"| {name} | {1000 * each:.0f} | {each / next(iter(seconds.values())):.2f} |")


if __name__ == "__main__":
    main()
