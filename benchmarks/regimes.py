"""The regime model on every real trace: queue error, size and speed."""

import statistics
import time
import warnings

import trafficlab as tl

TWINS = 32
HELD_OUT = (0.35, 0.65, 0.9)


def timed(function, *arguments):
    started = time.process_time()
    return function(*arguments), time.process_time() - started


def main():
    warnings.simplefilter("ignore", tl.TrafficLabWarning)
    tl.fit(tl.datasets.load("synthetic-lan")[:2000], "regimes")  # compiles
    print("| trace | queue error | at loads 0.35, 0.65, 0.9 | numbers | fit, CPU-s | twin, ms |")
    print("| --- | --- | --- | --- | --- | --- |")
    errors = []
    for name in tl.datasets.names(synthetic=False):
        fit, seconds = timed(tl.fit, tl.datasets.load(name), "regimes")
        twin = statistics.median(timed(fit.simulate, None, seed)[1] for seed in range(5))
        scored, held_out = fit.queue_error(TWINS), fit.queue_error(TWINS, loads=HELD_OUT)
        errors.append((scored, held_out))
        print(
            f"| {name} | {scored:.2f} ± {scored.spread:.2f} | {held_out:.2f} | "
            f"{fit.model.n_params:,} | {seconds:.2f} | {1000 * twin:.0f} |"
        )
    scored, held_out = map(statistics.median, zip(*errors, strict=True))
    print(f"| median | {scored:.2f} | {held_out:.2f} | | | |")


if __name__ == "__main__":
    main()
