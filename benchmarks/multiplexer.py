"""Time and memory of Lu's experiment: 500 simulated seconds at the rates of Table 7.1.

The paper's film is not at hand. A synthetic FARIMA(0, 0.415, 0) film stands in, with the mean
that loads the paper's line to 80%. The paper reports about two days for its simulations.
"""

import time
import tracemalloc

import numpy as np

import trafficlab as tl

LINE_RATE, SEGMENTER_RATE, FRAME_RATE, FRAMES = 29.46e6, 7.36e6, 24, 171_000
VARIATION = 0.25  # our choice: the paper does not give the frames' variance


def main():
    mean = 0.8 * LINE_RATE / 4 / FRAME_RATE / 8 * 48 / 53
    noise = tl.models.FARIMA(0.415).sample(FRAMES, seed=1).values
    frames = np.maximum(mean * (1 + VARIATION * (noise - noise.mean()) / noise.std()), 0)
    film = tl.Series(frames, 1 / FRAME_RATE, name="FARIMA film", synthetic=True)
    rates = {"line_rate": LINE_RATE, "segmenter_rate": SEGMENTER_RATE}
    tl.queueing.multiplex(film, duration=1, **rates)  # compiles

    started = time.process_time()
    result = tl.queueing.multiplex(film, duration=500, **rates)
    seconds = time.process_time() - started
    tracemalloc.start()
    tl.queueing.multiplex(film, duration=500, **rates)
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6

    print("| film | cells | buffer sizes | CPU seconds | peak MB | loss at 100 and 300 cells |")
    print("| --- | --- | --- | --- | --- | --- |")
    print(
        f"| {film.name} | {result.cells:,} | {result.buffers.size} | {seconds:.2f} "
        f"| {megabytes:.1f} | {result.loss[0]:.2e}, {result.loss[-1]:.2e} |"
    )


if __name__ == "__main__":
    main()
