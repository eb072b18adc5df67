"""The exercises of the notebook that takes a request log to a server count."""

from __future__ import annotations

from trafficlab import datasets
from trafficlab.course.exercise import Exercise
from trafficlab.planning import plan
from trafficlab.queueing.erlang import erlang_b
from trafficlab.queueing.fifo import queue


def _lost() -> float:
    return queue(datasets.load("alibaba-genai", stand_in=True), servers=3, waiting_room=0).loss


def _doubled() -> float:
    log = datasets.load("alibaba-genai", stand_in=True)
    return float(plan(log, delay=10, find="servers", growth=2).servers)


_POOLS = ((1, 0.25), (3, 0.4), (20, 15.0))  # judgement: servers and erlangs, to try a function on

EXERCISES = {
    "requests-1": Exercise(
        lambda: erlang_b(1, 0.25), "For what share of one cycle is the server busy?", 0.005
    ),
    "requests-2": Exercise(_lost, "A lost request must not keep a server busy.", 0.002),
    "requests-3": Exercise(_doubled, "Give tl.plan growth=2, and read .servers."),
    "requests-4": Exercise(
        lambda: [erlang_b(*pool) for pool in _POOLS],
        "Start from B = 1, and apply the rule for c = 1, 2, and so on up to the servers.",
        1e-9,
        trial=lambda formula: [formula(*pool) for pool in _POOLS],
    ),
}
