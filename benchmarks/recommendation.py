"""How often ``plan.recommended`` holds on traffic that it has not seen.

    python benchmarks/recommendation.py [FILE ...]

A case plans on one half of a trace and is judged on the other, both ways round. It holds if the
recommendation is at least what the other half needs. The real traces are taken whole, in shorter
stretches and binned, and each source weighs the same. Files are read by ``tl.load`` and reported
apart. Plans state the lower of the catalogue's two figures, with the rule as it is and with its
constants chosen again without the source that is judged. The script fails if they state another.
"""

import sys
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import trafficlab as tl
from trafficlab import models
from trafficlab.planning import headroom
from trafficlab.planning.headroom import advice_for
from trafficlab.planning.pool.schedule import with_headroom
from trafficlab.queueing.sizing.link import LinkReplay
from trafficlab.queueing.sizing.pool import PoolReplay
from trafficlab.queueing.sizing.target import ServiceTarget
from trafficlab.queueing.workload import Workload
from trafficlab.traces.streams import spread

STRETCHES, MOST_STRETCHES, BINS = (100_000, 20_000, 4000, 1200), 6, (1500, 6000)
LENGTHS, PATHS, SHARES = (2000, 20_000), 12, (0.01, 0.001)
ERLANGS, SHARE_TO_HOLD = (2, 30), 0.9


def cuts(trace):
    """The trace whole, in stretches that do not overlap, and in bins."""
    yield "whole", trace
    for length in (each for each in STRETCHES if 2 * each <= len(trace)):
        count = min(len(trace) // length, MOST_STRETCHES)
        for first in np.linspace(0, len(trace) - length, count).astype(int):
            yield "stretch", trace[first : first + length]
    if isinstance(trace, tl.Arrivals):
        for bins in (each for each in BINS if 2 * each < len(trace)):
            of = "packets" if trace.sizes is None else "bytes"
            yield "binned", trace.bin(trace.duration / bins, of)


def known_processes():
    """Fresh paths of each, short and long. All are synthetic."""
    samplers = {
        "Poisson": models.Poisson(100).sample,
        "MMPP": models.MAP([[-2.02, 0], [0, -0.51]], [[2, 0.02], [0.01, 0.5]]).sample,
        "slow MMPP": models.MAP([[-3.002, 0], [0, -1.001]], [[3, 0.002], [0.001, 1]]).sample,
        "AR(1)": models.ARIMA(0, ar=[0.9], mean=100, sigma=10).sample,
        "on/off": on_off,
        "rising by 30%": lambda n, rng: tl.Series(rng.poisson(np.linspace(50, 65, n))),
    }
    for H, deviation in product((0.6, 0.75, 0.9), (10, 40)):
        model = models.FGN(H, mean=100, variance=deviation**2)
        samplers[f"fGn, H = {H}, deviation {deviation}%"] = model.sample
    rng = np.random.default_rng(2026)
    for (name, sample), n, _ in product(samplers.items(), LENGTHS, range(PATHS)):
        path = sample(n, rng)
        yield name, str(n), tl.Series(path.values.clip(0)) if isinstance(path, tl.Series) else path


def on_off(n, rng):
    """Five sources, whose periods have a Pareto tail of index 1.4."""
    ends = np.cumsum(3 * (1 + rng.pareto(1.4, (5, n))), axis=1)
    return tl.Series(sum(np.searchsorted(each, n + np.arange(n)) % 2 for each in ends))


def targets(trace):
    """Delays of 3 and 30 mean gaps, buffers of 20 mean arrivals, and a load of two thirds."""
    load = Workload.of(trace)
    for share in SHARES:
        yield from (ServiceTarget(share, delay=gaps * load.gaps.mean()) for gaps in (3, 30))
        yield ServiceTarget(share, buffer=20 * load.work.mean())
        yield ServiceTarget(share, capacity=1.5 * load.rate)


def cases_of(kind, trace, target):
    """The advice from each half, as ``tl.plan`` gives it, with the need of the other half."""
    middle = len(trace) // 2
    halves = [kind.of([half], target) for half in (trace[:middle], trace[middle:])]
    for seen, unseen in (halves, halves[::-1]):
        try:
            advice = advice_for(seen, seen.need().size)
        except tl.TrafficLabError:  # a plan that is declined recommends nothing
            continue
        offer = seen.rounded(advice.value) if kind.in_whole_steps else advice.value
        yield headroom.tested_as(target), advice, offer, unseen.least()


def link_cases(trace):
    for target in targets(trace):
        yield from cases_of(LinkReplay, trace, target)


def pool_cases(trace):
    """Arrivals without service times get exponential ones, at two loads."""
    if not isinstance(trace, tl.Arrivals):
        return
    rng = np.random.default_rng(len(trace))
    drawn = [trace.with_service(rng.exponential(a / trace.rate, len(trace))) for a in ERLANGS]
    for timed, share in product(drawn if trace.service is None else [trace], SHARES):
        waits = ServiceTarget(share, delay=timed.service.mean() / 2, pooled=True)
        for target in (waits, ServiceTarget(share, buffer=2, pooled=True)):
            yield from cases_of(PoolReplay, timed, target)


def table(traces):
    rows = [
        (source, cut, *key, advice.swing, advice.drift, advice.need, offer, needed)
        for source, cut, trace in traces
        for key, advice, offer, needed in (*link_cases(trace), *pool_cases(trace))
    ]
    names = ["source", "cut", "question", "share", "swing", "drift", "need", "offer", "needed"]
    return pd.DataFrame(rows, columns=names)


def score(cases, offers):
    """The share that holds and the median multiple of the need, with sources weighed alike."""
    weights = 1 / cases.groupby("source").need.transform("size")
    multiples = np.asarray(offers / cases.needed)
    median = np.quantile(multiples, 0.5, weights=weights.to_numpy(), method="inverted_cdf")
    return np.average(multiples >= 1, weights=weights), median


def padded(cases, added):
    """The needs with headroom. Servers come whole."""
    whole = cases.question.iloc[0] == "servers"
    return with_headroom(cases.need, added) if whole else cases.need * (1 + added)


def left_out(cases):
    """Each source's offers by the leanest rule that holds 9 times in 10 on the other sources."""
    chosen = headroom.RULES["buffer" if cases.question.iloc[0] == "buffer" else "capacity"]
    factors = np.geomspace(0.5, 2, 13)
    rules = [type(chosen)(chosen.slope * a, chosen.most * b) for a, b in product(factors, factors)]
    added = pd.DataFrame(
        {i: rule(cases.swing, cases.drift) for i, rule in enumerate(rules)}, cases.index
    )
    tried = added.apply(lambda column: padded(cases, column))
    holds, cost = (
        each.groupby(cases.source).mean() for each in (tried.ge(cases.needed, axis=0), added)
    )
    offers = cases.need.astype(float)
    for source in holds.index:
        short = (SHARE_TO_HOLD - holds.drop(source).mean()).clip(0)
        best = np.lexsort([cost.drop(source).mean(), short])[0]
        offers[cases.source == source] = tried[best]
    return offers


def line(label, cases, refit=False):
    def cell(offers):
        held, median = score(cases, offers)
        return f"{held:.0%} (×{median:.2f})"

    flat = padded(cases, score(cases, cases.offer)[1] - 1)
    cells = [cell(cases.offer), cell(flat), cell(padded(cases, 0.3))]
    cells.append(cell(left_out(cases)) if refit and cases.source.nunique() > 2 else "")
    print(f"| {label} | {len(cases):,} | {' | '.join(cells)} |")


def report(title, cases, refit=True):
    print(f"\n{title}\n")
    print("| cases | number | recommended | flat, as much | flat 30% | one source left out |")
    print("| --- " * 6 + "|")
    for (question, share), group in cases.groupby(["question", "share"], sort=False):
        line(f"{question}, {share:.1%} may miss", group, refit)
    usual = cases[(cases.question == "delay") & (cases.share == SHARES[0])]
    for label, group in (*usual.groupby("cut"), *usual.groupby("source", sort=False)):
        line(f"delay, 1%: {label}", group)
    pools = cases[(cases.question == "servers") & (cases.share == SHARES[0])]
    for source, group in pools.groupby("source", sort=False):
        line(f"servers, 1%: {source}", group)
    if (drifts := usual.drift != 1).any():
        line("delay, 1%: said to drift", usual[drifts])


def real(named):
    return table((name, *each) for name, trace in named for each in cuts(spread(trace)))


def catalogue_cases():
    names = tl.datasets.names(synthetic=False)
    return real((name.removesuffix("-sizes"), tl.datasets.load(name)) for name in names)


def held(cases):
    """The percentages that plans must state, as ``headroom.HELD`` holds them."""
    return {
        key: round(100 * min(score(group, offers)[0] for offers in (group.offer, left_out(group))))
        for key, group in cases.groupby(["question", "share"])
    }


def main(files):
    warnings.simplefilter("ignore", tl.TrafficLabWarning)
    catalogue = catalogue_cases()
    report("The catalogue", catalogue)
    if files:
        report("The files", real((Path(file).stem, tl.load(file)) for file in files))
    report("Known processes (synthetic)", table(known_processes()), refit=False)
    if (found := held(catalogue)) != headroom.HELD:
        sys.exit(f"Plans state {headroom.HELD}, but the catalogue gives {found}.")


if __name__ == "__main__":
    main(sys.argv[1:])
