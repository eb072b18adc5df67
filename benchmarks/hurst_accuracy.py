"""Bias, RMSE and coverage of every Hurst estimator, on synthetic Gaussian paths.

python benchmarks/hurst_accuracy.py [--paths 500] [--points 4096] [--model fgn|farima] [--speed]
"""

import argparse
import time

import numpy as np

import trafficlab as tl
from trafficlab.core.errors import quiet
from trafficlab.stats.hurst import METHODS

TRUE_H = (0.6, 0.7, 0.8, 0.9)
MODELS = {"fgn": tl.models.FGN, "farima": lambda H: tl.models.FARIMA(H - 0.5)}


def accuracy(model, points, paths):
    rng = np.random.default_rng(1)
    cells = {name: [] for name in METHODS}
    alarms = disputes = 0
    for H in TRUE_H:
        rows = []
        for _ in range(paths):
            found = tl.hurst(MODELS[model](H).sample(points, seed=rng), "all")
            rows.append([(each.H, *each.ci) for each in found.estimates.values()])
            alarms += any("stationary" in caveat for caveat in found.caveats)
            disputes += not found.agree
        for name, (estimate, low, high) in zip(METHODS, np.transpose(rows, (1, 2, 0)), strict=True):
            errors, covered = estimate - H, np.mean((low <= H) & (high >= H))
            cells[name].append(
                f"{errors.mean():+.3f}, {np.mean(errors**2) ** 0.5:.4f}, {covered:.0%}"
            )
    print(f"Bias, RMSE and coverage on {paths:,} synthetic {model} paths of {points:,} points\n")
    print("| method |", " | ".join(f"H = {H}" for H in TRUE_H), "|")
    print("| --- " * (1 + len(TRUE_H)) + "|")
    for name, row in cells.items():
        print(f"| `{name}` |", " | ".join(row), "|")
    total = paths * len(TRUE_H)
    print(
        f"\nCalled not stationary: {alarms / total:.1%}. Said to disagree: {disputes / total:.1%}."
    )


def seconds(work, *arguments):
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def speed():
    series = tl.models.FGN(0.8).sample(2**20, seed=1)
    print(
        "| CPU seconds on 2^20 synthetic points | first call | later calls |\n| --- | --- | --- |"
    )
    jobs = {"one FFT": (np.fft.rfft, series.values)}
    jobs |= {f"`{name}`": (tl.hurst, series, name) for name in (*METHODS, "all")}
    for label, job in jobs.items():
        first, *later = (seconds(*job) for _ in range(4))
        print(f"| {label} | {first:.3f} | {min(later):.3f} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=500)
    parser.add_argument("--points", type=int, default=4096)
    parser.add_argument("--model", choices=MODELS, default="fgn")
    parser.add_argument("--speed", action="store_true", help="time each method instead")
    options = parser.parse_args()
    with quiet():
        if options.speed:
            speed()
        else:
            accuracy(options.model, options.points, options.paths)


if __name__ == "__main__":
    main()
