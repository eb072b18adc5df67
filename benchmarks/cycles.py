"""How often ``tl.stats.cycles`` finds a cycle in synthetic noise that has none.

python benchmarks/cycles.py [--paths 200]
"""

import argparse

import numpy as np
from scipy import signal

import trafficlab as tl

DAYS = (3, 7, 28)
NOISES = {
    "white noise": lambda n, rng: rng.normal(size=n),
    "fGn, H = 0.7": lambda n, rng: tl.models.FGN(0.7).sample(n, rng).values,
    "fGn, H = 0.95": lambda n, rng: tl.models.FGN(0.95).sample(n, rng).values,
    "AR(1), 0.9": lambda n, rng: signal.lfilter([1], [1, -0.9], rng.normal(size=n)),
    "random walk": lambda n, rng: rng.normal(size=n).cumsum(),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=200)
    paths, rng = parser.parse_args().paths, np.random.default_rng(1)
    print("| hourly noise |", " | ".join(f"{days} days" for days in DAYS), "|")
    print("| --- " * (1 + len(DAYS)) + "|")
    for name, draw in NOISES.items():
        shares = (
            np.mean(
                [bool(tl.stats.cycles(tl.Series(draw(24 * d, rng), 3600))) for _ in range(paths)]
            )
            for d in DAYS
        )
        print(f"| {name} |", " | ".join(f"{share:.1%}" for share in shares), "|", flush=True)
