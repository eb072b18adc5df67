"""A million synthetic requests at 64 servers, in TrafficLab and in simpy.

simpy runs in two styles: a process for each request at a Resource, as its manual has it, and a
process for each server at a Store. All three must give the same waits.
"""

import time

import numpy as np
import simpy

import trafficlab as tl

REQUESTS, SERVERS, UTILIZATION = 1_000_000, 64, 0.9


def ours(times, service):
    return tl.queue(tl.Arrivals(times, service=service), servers=SERVERS).waits


def in_simpy(times, service, by_store):
    world, waits = simpy.Environment(), [0.0] * len(times)
    pool, store = simpy.Resource(world, SERVERS), simpy.Store(world)
    times, service = times.tolist(), service.tolist()

    def request(i):
        with pool.request() as turn:
            yield turn
            waits[i] = world.now - times[i]
            yield world.timeout(service[i])

    def server():
        while True:
            i = yield store.get()
            waits[i] = world.now - times[i]
            yield world.timeout(service[i])

    def source():
        for i, at in enumerate(times):
            yield world.timeout(max(at - world.now, 0))
            store.put(i) if by_store else world.process(request(i))

    for _ in range(SERVERS * by_store):
        world.process(server())
    world.process(source())
    world.run()
    return waits


def timed(work, *arguments):
    started = time.process_time()
    waits = work(*arguments)
    return time.process_time() - started, waits


def main():
    rng = np.random.default_rng(1)
    times = np.cumsum(rng.exponential(1 / (UTILIZATION * SERVERS), REQUESTS))
    service = rng.exponential(1, REQUESTS)
    expected = ours(times, service)  # compiles
    own = np.median([timed(ours, times, service)[0] for _ in range(5)])
    print("| simulator | CPU seconds | times TrafficLab's | largest difference of a wait (s) |")
    print("| --- | --- | --- | --- |")
    print(f"| TrafficLab | {own:.3f} | 1 | |")
    for name, by_store in (("simpy, Resource", False), ("simpy, Store", True)):
        seconds, waits = timed(in_simpy, times, service, by_store)
        apart = np.abs(waits - expected).max()
        print(f"| {name} | {seconds:.1f} | {seconds / own:.0f} | {apart:.0e} |")


if __name__ == "__main__":
    main()
