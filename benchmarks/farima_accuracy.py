"""Bias, RMSE and interval coverage of the FARIMA fits, beside R's fracdiff on the same paths.

Usage: python benchmarks/farima_accuracy.py [PATHS [METHOD ...]]
"""

import io
import shutil
import subprocess
import sys
import warnings

import numpy as np

import trafficlab as tl

TRUTH = tl.models.FARIMA(0.3, ar=[0.5], ma=[-0.3], mean=10)
LENGTH = 2000
NAMES = list(TRUTH.params)
FRACDIFF = """
paths <- as.matrix(read.table(file("stdin")))
for (i in seq_len(nrow(paths))) {
  fit <- suppressWarnings(fracdiff::fracdiff(paths[i, ], nar = 1, nma = 1))
  errors <- if (length(fit$stderror.dpq) == 3) fit$stderror.dpq else rep(0, 3)
  cat(fit$d, fit$ar, fit$ma, errors, "\n")
}
"""


def ours(paths, method):
    """The estimates, and the half-widths of their 95% intervals."""
    fits = [tl.fit(x, "farima", p=1, q=1, method=method, marginal="gaussian") for x in paths]
    estimates = np.array([list(fit.params.values()) for fit in fits])
    return estimates, np.array([[fit.ci(name)[1] for name in NAMES] for fit in fits]) - estimates


def fracdiff(paths):
    """The same for d, φ and θ, or None without R's package."""
    if not shutil.which("Rscript"):
        return None
    text = "\n".join(" ".join(map(str, x)) for x in paths)
    run = subprocess.run(["Rscript", "-e", FRACDIFF], input=text, capture_output=True, text=True)
    if run.returncode:
        return None
    table = np.loadtxt(io.StringIO(run.stdout), ndmin=2)
    return table[:, :3], 1.96 * table[:, 3:]


def print_rows(label, estimates, margins):
    for name, values, margin in zip(NAMES, estimates.T, margins.T, strict=False):
        errors = values - TRUTH.params[name]
        rmse, covered = np.sqrt(np.mean(errors**2)), np.mean(abs(errors) <= margin)
        print(
            f"| {label} | {name} | {errors.mean():+.4f} | {rmse:.4f} | {covered:.1%} |", flush=True
        )


def main(count=400, *methods):
    warnings.simplefilter("ignore", tl.TrafficLabWarning)
    paths = [TRUTH.sample(LENGTH, seed).values for seed in range(int(count))]
    print(f"{len(paths)} synthetic paths of {LENGTH:,} points of {TRUTH.equation}\n")
    print("| method | parameter | bias | RMSE | 95% coverage |\n| --- | --- | --- | --- | --- |")
    for method in methods or ("whittle", "ml", "xue", "lu"):
        print_rows(method, *ours(paths, method))
    if peer := fracdiff(paths):
        print_rows("R fracdiff", *peer)
    else:
        print("\nInstall R and its package fracdiff to compare with it.")


if __name__ == "__main__":
    main(*sys.argv[1:])
