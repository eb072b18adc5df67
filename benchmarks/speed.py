"""Times TrafficLab beside its peers in one run, and checks that their answers agree.

``make bench`` installs the peers and runs this. Every timed call gets a fresh input or a fresh
object. Our first call, on a small input and with an empty compilation cache, is timed apart.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import median

SCRATCH = tempfile.TemporaryDirectory()
os.environ["NUMBA_CACHE_DIR"] = SCRATCH.name
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np  # noqa: E402
from scipy import fft  # noqa: E402

import trafficlab as tl  # noqa: E402

PEERS, FOLDER = Path(__file__).parent / "peers", Path(SCRATCH.name)
RUNS = 3
ACF_LAGS = np.unique(np.round(np.logspace(0, 5, 100))).astype(int)


@dataclass
class Race:
    """Seconds of each run on both sides, and whether every answer agreed."""

    work: str
    peer: str
    target: float
    first_call: float
    ours: list[float]
    theirs: list[float]
    agreed: bool
    remark: str = ""

    def row(self):
        ours, theirs = median(self.ours), median(self.theirs)
        ratio = theirs / ours
        verdict = ("met" if ratio >= self.target else "MISSED") if self.agreed else "DISAGREE"
        return (
            f"| {self.work} | {ours:.3g} | {self.peer} {theirs:.3g} | {ratio:.1f} "
            f"| {self.target:g} | {verdict}{self.remark} | {self.first_call:.1f} |"
        )


def timed(function):
    started = time.perf_counter()
    result = function()
    return time.perf_counter() - started, result


def ask(*command):
    output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return json.loads(output.splitlines()[-1])


def peer(task, given):
    if not isinstance(given, Path):
        np.save(FOLDER / "input.npy", given)
        given = FOLDER / "input.npy"
    return ask(OPTIONS.python, PEERS / "tasks.py", task, given)


def race(work, name, target, warm_up, run):
    """``run(i)`` gives our seconds, the peer's seconds and whether the two agree."""
    first_call = timed(warm_up)[0]
    ours, theirs, agreed = zip(*map(run, range(RUNS)), strict=True)
    return Race(work, name, target, first_call, ours, theirs, all(agreed))


def fgn():
    def run(i):
        H = 0.7 + 0.07 * i
        ours, path = timed(lambda: tl.models.FGN(H).sample(2**20, seed=i))
        theirs, steps = peer("fgn", [H, 2**20])
        return ours, theirs, np.isclose(np.mean(np.diff(path.values) ** 2), steps, rtol=0.01)

    return race(
        "exact fGn, 2^20 points", "stochastic", 1.5, lambda: tl.models.FGN(0.6).sample(999), run
    )


def whittle():
    def run(i):
        x = tl.models.FGN(0.7 + 0.07 * i).sample(2**20, seed=i).values
        ours, estimate = timed(lambda: tl.hurst(x))
        theirs, H = peer("whittle", x)
        return ours, theirs, abs(estimate.H - H) < 1e-3

    small = tl.models.FGN(0.6).sample(4096, seed=0)
    return race("Whittle H, 2^20 points", "whittlehurst", 15, lambda: tl.hurst(small), run)


def farima():
    model, ffts = tl.models.FARIMA(0.3, [0.5], [-0.3]), []

    def run(i):
        x = model.sample(10**6, seed=i).values
        ours, fit = timed(lambda: tl.fit(x, "farima", p=1, q=1))
        ffts.append(ours / median(timed(lambda: fft.rfft(x))[0] for _ in range(5)))
        x.tofile(FOLDER / "x.bin")
        theirs, d = ask("Rscript", PEERS / "fracdiff.R", FOLDER / "x.bin")
        return ours, theirs, abs(fit.params["d"] - d) < 0.01

    small = model.sample(4096, seed=0)
    result = race(
        "FARIMA(1,d,1) fit, 10^6 points",
        "fracdiff",
        25,
        lambda: tl.fit(small, "farima", p=1, q=1),
        run,
    )
    result.remark = f"; {median(ffts):.1f} FFTs" + (", MISSED" if median(ffts) > 4 else "")
    return result


def bellcore():
    return tl.datasets.load("bellcore-aug89")


@cache
def line_solver(i):
    return peer("kpc", bellcore().gaps)


def kpc():
    def run(i):
        trace = bellcore()
        ours, fit = timed(lambda: tl.fit(trace, "kpc", states=16))
        theirs, matrices = line_solver(i)
        maps, own = (fit.model, tl.models.MAP(*matrices)), tl.stats.acf(trace, ACF_LAGS)
        errors = [np.sqrt(np.mean((each.acf(ACF_LAGS) - own) ** 2)) for each in maps]
        same_mean = np.isclose(*(each.moment(1) for each in maps), rtol=0.01)
        return ours, theirs, same_mean and errors[0] <= max(0.006, errors[1])

    small = bellcore()[:5000]
    return race(
        "KPC MAP(16) of Bellcore", "line-solver", 10, lambda: tl.fit(small, "kpc", states=16), run
    )


def map_sample():
    fitted = tl.fit(bellcore(), "kpc", states=16).model

    @cache
    def error():
        return np.std([fitted.sample(10**6, seed).gaps.mean() for seed in range(100, 120)])

    def run(i):
        D0, D1 = fitted.D0 * (1 + i), fitted.D1 * (1 + i)
        ours, trace = timed(lambda: tl.models.MAP(D0, D1).sample(10**6, seed=i))
        theirs, mean = peer("map_sample", [D0, D1])
        return ours, theirs, abs(trace.gaps.mean() - mean) * (1 + i) < 4 * np.sqrt(2) * error()

    return race("10^6 arrivals from a MAP(16)", "BuTools", 200, lambda: fitted.sample(999), run)


def fifo():
    def run(i):
        gaps, sizes = np.random.default_rng(i).exponential([[1], [0.8]], (2, 10**6))
        trace = tl.Arrivals(np.cumsum(gaps), sizes)
        ours, result = timed(lambda: tl.queue(trace, capacity=1))
        theirs, mean = peer("fifo", [gaps, sizes])
        return ours, theirs, np.isclose(result.waits.mean(), mean, rtol=1e-6)

    return race(
        "FIFO queue, 10^6 packets", "simpy", 400, lambda: tl.queue(tl.Arrivals([0, 1]), 0.5), run
    )


def pcap():
    def capture(n, seed):
        rng, path = np.random.default_rng(seed), FOLDER / f"{seed}.pcap"
        tl.Arrivals(np.cumsum(rng.exponential(1e-3, n)), rng.integers(70, 200, n)).save(path)
        return path

    def run(i):
        path = capture(10**6, i)
        ours, trace = timed(lambda: tl.load(path))
        theirs, facts = peer("pcap", path)
        path.unlink()
        own = [len(trace), trace.sizes.sum(), trace.duration]
        return ours, theirs, np.allclose(own, facts, rtol=0, atol=1e-6)

    small = capture(999, 99)
    return race("pcap of 10^6 packets", "dpkt", 20, lambda: tl.load(small), run)


def compare():
    def run(i):
        trace = bellcore()
        ours, ranking = timed(lambda: tl.compare(trace, seed=i))
        return ours, line_solver(i)[0], len(ranking.fits) == len(ranking.rows)

    small = bellcore()[:5000]
    return race(
        "`tl.compare` on Bellcore", "line-solver", 1, lambda: tl.compare(small, twins=2), run
    )


def main():
    warnings.simplefilter("ignore", tl.TrafficLabWarning)
    print("| work | our seconds | peer's seconds | ratio | target | result | first call (s) |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    agreed = True
    for name in OPTIONS.races or RACES:
        if name == "farima" and not shutil.which("Rscript"):
            print("| FARIMA(1,d,1) fit | | | | 25 | not run: install R with fracdiff | |")
            continue
        result = RACES[name]()
        agreed &= result.agreed
        print(result.row(), flush=True)
    sys.exit(0 if agreed else "Some answers disagree.")


RACES = {f.__name__: f for f in (fgn, whittle, farima, fifo, pcap, kpc, map_sample, compare)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="the Python of the peers' environment")
    parser.add_argument("races", nargs="*", help=f"some of: {', '.join(RACES)}")
    OPTIONS = parser.parse_args()
    main()
