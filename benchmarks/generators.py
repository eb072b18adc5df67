"""Times each of Tomić and Maletić's generators for ten million slots, as their paper does.

fGn makes the 100,000 counts of 100 slots each, and then the five million packets too. Each
figure is the mean CPU time over the paper's five values of H, at load 0.5, after a warm-up.
"""

import time

import trafficlab as tl

SLOTS = 10**7
LONGEST = {0.55: 2**13, 0.65: 2**14, 0.75: 2**15, 0.85: 2**16, 0.95: 2**17}
SIZES = tl.models.Empirical.of([64, 64, 576, 1500])


def fgn(H):
    return tl.models.FGNPackets(H, mean=50, variance=100, sizes=SIZES)


# Name, seconds in the paper's MATLAB, and a call that makes n slots.
GENERATORS = [
    ("chaotic map", 3.01, lambda H, n: tl.models.ChaoticMap(H).sample(n, 1)),
    ("Pareto on/off", 3.92, lambda H, n: tl.models.ParetoOnOff(H).sample(n, 1)),
    ("finite chain", 0.3, lambda H, n: tl.models.FiniteChain(H, 0.5, LONGEST[H]).sample(n, 1)),
    ("infinite chain", 4.45, lambda H, n: tl.models.InfiniteChain(H).sample(n, 1)),
    ("fGn, counts", 0.87, lambda H, n: fgn(H).counts(n // 100, 1)),
    ("fGn, packets with sizes", None, lambda H, n: fgn(H).sample(n // 2, 1)),
    ("M/G/∞", None, lambda H, n: tl.models.MGInfinity(H, 0.5).sample(n, 1)),
]


def main():
    print("| generator | CPU seconds | million slots a second | the paper's seconds |")
    print("| --- | --- | --- | --- |")
    for name, published, make in GENERATORS:
        make(0.75, 10_000)
        started = time.process_time()
        for H in LONGEST:
            make(H, SLOTS)
        seconds = (time.process_time() - started) / len(LONGEST)
        print(f"| {name} | {seconds:.3f} | {SLOTS / seconds / 1e6:,.0f} | {published or ''} |")


if __name__ == "__main__":
    main()
