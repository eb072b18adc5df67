"""Horváth and Telek's multifractal MMPP: a rate that is multiplied up or down on each time scale.

n independent two-state chains flip at rates ``qᵢ = q γⁱ``, and arrivals come at the rate
``r Π (1 ± aᵢ)``. The fit matches the logarithm of the Haar energy: the mean squared difference
between the counts of neighbouring windows, which last 1, 2, 4, … bins.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from trafficlab.core import checks
from trafficlab.core.checks import Floats
from trafficlab.core.display import duration
from trafficlab.core.errors import Notice, doubt, note
from trafficlab.core.progress import Progress
from trafficlab.core.words import words
from trafficlab.models.family import BIN, Estimate, Family, Option, Target
from trafficlab.models.markov.block_sums import LEAST_BLOCKS, dyadic_sums, set_products
from trafficlab.models.markov.process import MAP
from trafficlab.models.registry import register
from trafficlab.stats.sample import require_points
from trafficlab.traces import Arrivals

_LEAST_OCTAVES = 3  # judgement: a level, a slope and a bend
_MOST_SQUARE = 0.998  # guard: of an amplitude, so that every state has arrivals
_FLOOR = 1e-3  # guard: of Poisson's energy, since a steady clock's has no logarithm
_STARTS = ((0.1, 0.9), (0.1, 0.6), (0.3, 0.8))  # judgement: the outer flip rates, in their range
_EVALUATIONS = 40  # cost: for each start
_ENERGY_FACTOR = 2.0  # judgement: a larger miss gets a caveat


@dataclass(frozen=True)
class RateCascade:
    """Chains that flip at the rates ``flips``, and scale a mean ``rate`` by 1 ± ``amplitudes``."""

    rate: float
    flips: Floats
    amplitudes: Floats

    def energies(self, windows: Floats) -> Floats:
        """The Haar energy ``4 Var N(T) - Var N(2T)`` for windows of length T.

        Each set of chains adds ``r² Π aᵢ² exp(-kt)``, with ``k = 2 Σ qᵢ``, to the rate's
        autocovariance, and so ``r² Π aᵢ² 2 (kT - 1 + exp(-kT)) / k²`` to Poisson's variance rT.
        """
        speeds = np.zeros(1)
        for flip in self.flips:
            speeds = np.append(speeds, speeds + 2 * flip)
        weights = set_products(self.amplitudes**2) * (self.rate / speeds[1:]) ** 2
        spans = np.outer(speeds[1:], windows)
        lost = np.expm1(-spans)
        return np.asarray(2 * self.rate * windows + 2 * weights @ (2 * (spans + lost) - lost**2))

    def matrices(self) -> tuple[Floats, Floats]:
        """D0 and D1. Bit i of a state says whether chain i is low."""
        states = np.arange(2**self.flips.size)[:, None]
        bits = 2 ** np.arange(self.flips.size)
        rates = self.rate * np.where(states & bits, 1 - self.amplitudes, 1 + self.amplitudes).prod(
            1
        )
        d0 = np.diag(-rates - self.flips.sum())
        d0[states, states ^ bits] = self.flips
        return d0, np.diag(rates)

    @classmethod
    def matching(
        cls, rate: float, energies: Floats, chains: int, progress: Progress
    ) -> RateCascade:
        """Least squares on the logarithms of ``energies``, with time in bins."""
        from scipy.optimize import least_squares

        windows = np.ldexp(1.0, np.arange(energies.size))
        goal = np.log(np.maximum(energies, _FLOOR * 2 * rate * windows))

        def at(point: Floats) -> RateCascade:
            logs = np.linspace(point[:2].min(), point[:2].max(), chains)
            return cls(rate, np.exp(logs), np.sqrt(point[2:]))

        # The energies cannot tell chains outside their windows, and a slower one would leave each
        # twin at a rate of its own.
        slowest, fastest = -math.log(2 * windows[-1]), math.log(2)
        bounds = [slowest] * 2 + [0] * chains, [fastest] * 2 + [_MOST_SQUARE] * chains
        found = [
            least_squares(
                lambda point: np.log(at(point).energies(windows)) - goal,
                np.append(np.interp(ends, (0, 1), (slowest, fastest)), np.full(chains, 0.1)),
                bounds=bounds,
                x_scale="jac",
                ftol=1e-3,
                max_nfev=_EVALUATIONS,
            )
            for ends, _ in progress.over(_STARTS, "Matching the Haar energies")
        ]
        return at(min(found, key=lambda each: each.cost).x)


def _estimate(
    trace: Arrivals, progress: Progress, bin: float | None, chains: int, octaves: int | None
) -> Estimate:
    step = trace.default_bin if bin is None else bin
    counts = trace.bin(step).values
    least = LEAST_BLOCKS << (_LEAST_OCTAVES - 1)
    require_points(counts.size, least, "Horváth and Telek's method", "bins")
    scales = dyadic_sums(counts, progress.part(0, 0.3))
    measured = np.array([np.mean((sums[apart:] - sums[:-apart]) ** 2) for sums, apart in scales])
    if octaves is not None:
        checks.whole("octaves, for this trace and bin,", octaves, _LEAST_OCTAVES, measured.size)
        measured = measured[:octaves]
    cascade = RateCascade.matching(trace.rate * step, measured, chains, progress.part(0.3, 1))
    d0, d1 = cascade.matrices()
    model = MAP(d0 / step, d1 / step, trace.unit)
    bins = np.ldexp(1.0, np.arange(measured.size))
    windows, reached = step * bins, cascade.energies(bins)
    energies = [
        Target(f"Haar energy at {duration(window)}", float(target), float(result))
        for window, target, result in zip(windows, measured, reached, strict=True)
    ]
    how = note(
        "haar-energies",
        "{chains} chains multiply the rate up or down. The Haar energy is the mean squared "
        "difference between neighbouring counts; it was fitted in {windows} windows, from "
        "{shortest:duration} to {longest:duration}.",
        chains=chains,
        windows=measured.size,
        shortest=windows[0],
        longest=windows[-1],
    )
    details = {
        "bin": step,
        "flip_rates": cascade.flips / step,
        "amplitudes": cascade.amplitudes,
        "windows": windows,
        "trace_energies": measured,
        "model_energies": reached,
    }
    return Estimate(
        model,
        caveats=_caveats(energies, cascade.rate * bins, counts.size / bins),
        notes=[how],
        targets=[Target("rate", trace.rate, model.rate), *energies],
        details=details,
    )


def _caveats(energies: list[Target], means: Floats, blocks: Floats) -> list[Notice]:
    """The worst miss, if it is large and beyond three standard errors of about √(2/blocks)."""
    _, measured, reached = map(np.array, zip(*energies, strict=True))
    logs = np.abs(np.log(np.maximum(measured / reached, _FLOOR)))
    excess = logs - np.maximum(math.log(_ENERGY_FACTOR), 3 * np.sqrt(2 / blocks))
    worst = int(excess.argmax())
    if excess[worst] <= 0:
        return []
    name, target, result = energies[worst]
    cause = (
        "The traffic is smoother there than Poisson, which no MMPP can be. Choose kpc or renewal."
        if target < 2 * means[worst]
        else words("Try more chains, or `tl.compare` for other models.")
    )
    return [
        doubt(
            "statistics-missed",
            "The {name} is {result:number} against the trace's {target:number}.",
            "{cause}",
            name=name,
            result=result,
            target=target,
            cause=cause,
        )
    ]


register(
    Family(
        name="horvath-telek",
        title="Horváth-Telek MAP",
        tag="Horváth-Telek",
        blurb="A Poisson rate that two-state chains, from fast to slow, multiply up or down.",
        source="Horváth and Telek, 2002",
        takes="arrivals",
        estimate=_estimate,
        options=(
            BIN,
            Option("chains", int, "Chains", "Each doubles the number of states.", 5, 2, 8),
            Option(
                "octaves",
                int,
                "Octaves",
                "How many windows of 1, 2, 4, … bins are fitted. If left out, all of which the "
                f"trace holds {LEAST_BLOCKS}.",
                low=_LEAST_OCTAVES,
                high=40,
            ),
        ),
        cost=0.04,
    )
)
