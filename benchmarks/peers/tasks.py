"""Runs one peer on one input, in the peers' own environment, and prints [seconds, answer]."""

import json
import sys
import time
import warnings

import numpy as np


def timed(function, *arguments, **options):
    started = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - started, result


def fgn(path):
    from stochastic.processes.noise import FractionalGaussianNoise

    H, n = np.load(path)
    FractionalGaussianNoise(0.6).sample(1000)
    noise = FractionalGaussianNoise(float(H), t=n, rng=np.random.default_rng(1))
    seconds, x = timed(noise.sample, int(n))
    return seconds, np.mean(np.diff(x) ** 2)


def whittle(path):
    from whittlehurst import whittle

    x = np.load(path)
    whittle(x[:4096])
    return timed(whittle, x)


def kpc(path):
    from line_solver.lib.kpctoolbox.kpcfit import kpcfit_auto, kpcfit_init

    gaps = np.load(path)
    np.random.seed(1)  # noqa: NPY002  (it draws from the global state)
    options = {"NumStates": 16, "MaxRunsAC": 10, "MaxResAC": 2, "MaxRunsBC": 3}
    seconds, result = timed(lambda: kpcfit_auto(kpcfit_init(gaps), **options))
    return seconds, [np.asarray(matrix).tolist() for matrix in result[0]]


def map_sample(path):
    from line_solver.lib.thirdparty.butools.map.misc import SamplesFromMAP

    D0, D1 = (np.matrix(each) for each in np.load(path))
    np.random.seed(1)  # noqa: NPY002
    seconds, gaps = timed(SamplesFromMAP, D0, D1, 10**6)
    return seconds, np.mean(gaps)


def fifo(path):
    import simpy

    gaps, services = np.load(path).tolist()
    world, waits = simpy.Environment(), []
    line = simpy.Store(world)

    def source():
        for gap, service in zip(gaps, services, strict=True):
            yield world.timeout(gap)
            line.put((world.now, service))

    def server():
        while True:
            arrived, service = yield line.get()
            waits.append(world.now - arrived)
            yield world.timeout(service)

    world.process(source())
    world.process(server())
    return timed(world.run)[0], np.mean(waits)


def pcap(path):
    import dpkt

    def read():
        with open(path, "rb") as file:
            return [(stamp, len(frame)) for stamp, frame in dpkt.pcap.Reader(file)]

    seconds, packets = timed(read)
    return seconds, [len(packets), sum(size for _, size in packets), packets[-1][0] - packets[0][0]]


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # printing thousands of them would count against a peer
    print(json.dumps(globals()[sys.argv[1]](sys.argv[2])))
