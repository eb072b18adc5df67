"""The servers that twins need, beside those that the trace needs, on synthetic logs.

The need is the fewest servers at which 99% of waits are at most a third of the mean service time.
"Own times" redraws only the service times, so the model of arrivals plays no part.
"""

import heapq

import numpy as np
from scipy import signal

import trafficlab as tl
from trafficlab.models.service import service_for
from trafficlab.queueing.pool import pool_waits

REQUESTS, TWINS = 20_000, 5


def spells(rng, n, length):
    """Gaussian noise of variance 1 that forgets over ``length`` requests."""
    keep = np.exp(-1 / length)
    return signal.lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.normal(size=n + 5 * length))[-n:]


def open_log(rng, n, power=0.0, slow=0.0):
    """Service times that go as the rate to some power, and have slow spells of their own."""
    rate = np.exp(0.7 * spells(rng, n, 100))
    service = 5 * rate**power * np.exp(slow * spells(rng, n, 100)) * rng.lognormal(0, 0.5, n)
    return tl.Arrivals(np.cumsum(rng.exponential(1 / rate)), service=service, synthetic=True)


def closed_log(rng, n, clients, think, slow):
    """Each client sends again after its answer, and some thought."""
    service = np.exp(slow * spells(rng, n, 200)) * rng.lognormal(0, 0.5, n)
    ready, times = sorted(rng.random(clients)), []
    for seconds in service + rng.exponential(think, n):
        times.append(heapq.heapreplace(ready, ready[0] + seconds))
    return tl.Arrivals(times, service=service, synthetic=True)


def saturated_log(rng, n, servers):
    """The times at which too few servers began their requests."""
    log = open_log(rng, n, slow=0.7)
    begun = log.times + pool_waits(log.times, log.service, servers)
    return tl.Arrivals(np.maximum.accumulate(begun), service=log.service, synthetic=True)


def nightly_log(rng, n):
    """Jobs that take ten times as long from 01:00 to 04:00, when few come."""
    log = tl.datasets.load("synthetic-requests")[:n]
    hours = (log.times + 60 * log.start.minute) // 3600 % 24
    return log.with_service(np.where((hours >= 1) & (hours < 4), 900, 90) * rng.gamma(4, 1 / 4, n))


LOGS = {
    "independent": open_log,
    "slow spells": lambda rng, n: open_log(rng, n, slow=0.7),
    "shorter when busy": lambda rng, n: open_log(rng, n, power=-0.8),
    "longer when busy": lambda rng, n: open_log(rng, n, power=0.5),
    "longer at night": nightly_log,
    "closed loop, 20 clients": lambda rng, n: closed_log(rng, n, 20, 0.1, 0.8),
    "closed loop, 4 clients": lambda rng, n: closed_log(rng, n, 4, 0.1, 0.8),
    "closed loop, steady": lambda rng, n: closed_log(rng, n, 20, 0.1, 0),
    "starts at 8 servers": lambda rng, n: saturated_log(rng, n, 8),
}


def need(traces, delay):
    servers = 1
    while np.mean([pool_waits(t.times, t.service, servers) > delay for t in traces]) > 0.01:
        servers += 1
    return servers


def main():
    print("| log | trace | own times | independent | twins | independent |")
    print("| --- " * 6 + "|")
    rng = np.random.default_rng(1)
    logs = {name: make(rng, REQUESTS) for name, make in LOGS.items()}
    for name, log in {**logs, "alibaba-genai": tl.datasets.load("alibaba-genai")}.items():
        fit = tl.fit(log, "regimes")
        groups = [[log]]
        for traces in ([log] * TWINS, [fit.simulate(seed=seed) for seed in range(TWINS)]):
            groups.append([t.with_service(service_for(t, log, rng)) for t in traces])
            groups.append([t.with_service(rng.choice(log.service, len(t))) for t in traces])
        needs = " | ".join(str(need(group, log.service.mean() / 3)) for group in groups)
        print(f"| {name} | {needs} |", flush=True)


if __name__ == "__main__":
    main()
