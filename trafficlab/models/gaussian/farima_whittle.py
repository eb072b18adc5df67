"""Whittle's estimate of a FARIMA model, and the choice of its orders by BIC."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from trafficlab.core.progress import Progress
from trafficlab.stats.spectrum import Bands
from trafficlab.stats.whittle import Optimum, farima_log_shape, maximise

D_RANGE = (-0.495, 0.495)
ROOT_RADIUS = 0.999

_AUTOMATIC_ORDERS = (0, 1, 2)
_CLEARLY_BETTER = 3.0  # in log-likelihood: a ratio test at 5% on two degrees of freedom


@dataclass(frozen=True)
class Candidate:
    """The best fit of one pair of orders."""

    p: int
    q: int
    best: Optimum
    bic: float


def fit_orders(bands: Bands, p: int, q: int) -> Candidate:
    """The fit of FARIMA(p,d,q).

    AR and MA roots near 1 can mimic long memory, which gives the likelihood several peaks. The
    peak nearest to plain fractional noise is kept unless another is clearly better.
    """
    noise = maximise(bands, farima_log_shape(bands.frequencies, 0, 0, D_RANGE, 1), [0.2])
    shape = farima_log_shape(bands.frequencies, p, q, D_RANGE, ROOT_RADIUS)
    d = float(np.clip(noise.params[0], -0.4, 0.4))

    def from_start(d: float, phi: float, theta: float) -> Optimum:
        start = np.zeros(1 + p + q)
        start[0], start[1 : 1 + min(p, 1)], start[1 + p : 2 + p] = d, phi, theta
        return maximise(bands, shape, start)

    best = from_start(d, 0, 0)
    others = [(d, -0.5, -0.5), (d, 0.5, 0.5)] * bool(p and q)
    others += [(d - 0.3 * (d > -0.1), 0.9, 0.7)] * bool(p) + [(0.4, 0, 0.6)] * bool(q and not p)
    for start in others:
        rival = from_start(*start)
        if rival.loglik > best.loglik + _CLEARLY_BETTER:
            best = rival
    return Candidate(p, q, best, -2 * best.loglik + (1 + p + q) * math.log(2 * bands.counts.sum()))


def candidates(bands: Bands, p: int | None, q: int | None, progress: Progress) -> list[Candidate]:
    """A fit for each pair of orders, lowest BIC first. An order of None runs from 0 to 2."""
    pairs = list(product(*(_AUTOMATIC_ORDERS if order is None else (order,) for order in (p, q))))
    found = []
    for done, (ar_order, ma_order) in enumerate(pairs):
        progress(done / len(pairs), f"FARIMA({ar_order},d,{ma_order})")
        found.append(fit_orders(bands, ar_order, ma_order))
    return sorted(found, key=lambda candidate: candidate.bic)
