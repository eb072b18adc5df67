"""The Markovian arrival process."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from trafficlab.core import checks, quantities
from trafficlab.core.atomic import PathLike
from trafficlab.core.checks import Floats, Seed
from trafficlab.core.display import number_text
from trafficlab.core.errors import doubt, refusal, warn
from trafficlab.core.markov import check_states, checked_pair, stationary_distribution
from trafficlab.core.matrix_powers import exponential_form, power_form
from trafficlab.models.base import Model, load_model, start_sample
from trafficlab.models.markov import files
from trafficlab.models.markov.sampling import AliasSampler
from trafficlab.models.markov.spectrum import SpectralExpansion, expand
from trafficlab.models.markov.two_state import TwoState, nearest
from trafficlab.traces import Arrivals, work

_HIGHEST_MOMENT = 170  # the last factorial that a float holds


@dataclass(frozen=True, eq=False, repr=False)
class MAP(Model):
    """A Markovian arrival process (MAP): a Markov chain whose transitions may bring arrivals.

    In the formulas, ``M = (-D0)⁻¹``, ``P = M D1``, and α is the state's distribution just after an
    arrival.

    Parameters
    ----------
    D0 : array_like
        Rates per second of the transitions that bring no arrival. Its diagonal makes each row of
        ``D0 + D1`` sum to zero. A row may miss by 1e-5 of its diagonal, as printed digits do, and
        is then corrected.
    D1 : array_like
        Rates per second of the transitions that bring one.
    unit : str, default "packets"
        What arrives.

    References
    ----------
    Neuts, "A Versatile Markovian Point Process", Journal of Applied Probability 16, 1979.

    Casale, Zhang and Smirni, "Interarrival Times Characterization and Fitting for Markovian Traffic
    Analysis", 2007.

    Examples
    --------
    >>> import trafficlab as tl
    >>> bursty = tl.models.MAP([[-10001, 0], [0, -101]], [[10000, 1], [1, 100]])
    >>> round(bursty.scv, 3), bursty.acf([1, 100]).round(3).tolist()
    (49.515, [0.485, 0.179])
    """

    D0: Floats
    D1: Floats
    unit: str = "packets"

    def __post_init__(self) -> None:
        self._check_labels()
        d0, d1 = checked_pair(self.D0, self.D1)
        self._set(D0=d0, D1=d1)

    @classmethod
    def two_state(
        cls, mean: float, scv: float, gamma2: float = 0.0, third_moment: float | None = None
    ) -> MAP:
        """The MAP(2) whose gaps have given moments, and the ACF ``γ₂ᵏ (1 - 1/SCV)/2``.

        D0 is diagonal wherever it can be, as ``kron`` needs. If no MAP(2) fits, a warning sets the
        nearest beside the target.

        Parameters
        ----------
        mean : float
            The mean gap, in seconds.
        scv : float
            The gaps' variance over their squared mean. Poisson has 1.
        gamma2 : float, default 0.0
            The factor by which the autocorrelation decays at each lag, between -1 and 1.
        third_moment : float, optional
            ``E[X³]``, in seconds cubed. If left out, a middling one.

        Returns
        -------
        MAP
            A process of two states.

        References
        ----------
        Bodrog, Heindl, Horváth and Telek, "A Markovian Canonical Form of Second-Order
        Matrix-Exponential Processes", 2008.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.MAP.two_state(mean=0.01, scv=5, gamma2=0.9).acf([1, 2]).round(3).tolist()
        [0.36, 0.324]
        """
        mean, scv = checks.positive("mean", mean), checks.number("scv", scv, 0, 1e12, closed=True)
        gamma2 = checks.number("gamma2", gamma2, -1, 1)
        excess = (scv - 1) / 2
        wanted = {"SCV": scv, "γ₂": gamma2}
        if third_moment is None:
            third = float(TwoState.of(excess, 0.5).third)
        else:
            wanted["third moment"] = checks.positive("third_moment", third_moment)
            third = third_moment / mean**3 / 6
        found = nearest(excess, third, gamma2 * excess / max(scv, 0.5))
        diagonal = found.excess > 0 and found.gamma >= found.gamma_range(diagonal=True)[0]
        model = MAP(*(found.diagonal_matrices() if diagonal else found.matrices()))
        model = model.rescaled(1 / mean)
        got = {"SCV": model.scv, "γ₂": model.gamma2, "third moment": model.moment(3)}
        if missed := [
            f"{name} {number_text(got[name])} in place of {number_text(value)}"
            for name, value in wanted.items()
            if not np.isclose(got[name], value, 1e-5, 1e-7 * (name == "γ₂"))
        ]:
            warn(
                doubt(
                    "statistics-missed",
                    "No MAP(2) has these statistics.",
                    "The nearest has {missed}.",
                    missed=", and ".join(missed),
                )
            )
        return model

    @property
    def states(self) -> int:
        """The number of states."""
        return len(self.D0)

    @property
    def title(self) -> str:
        """Such as ``MAP(16)``."""
        return f"MAP({self.states})"

    @property
    def params(self) -> dict[str, float]:
        """The number of states, the rate, and the gaps' SCV, lag-1 correlation and 1 - γ₂."""
        shape = {"scv": self.scv, "acf1": float(self.acf(1)), "1 - gamma2": 1 - self.gamma2}
        return {"states": self.states, "rate": self.rate, **shape}

    @property
    def n_params(self) -> int:
        """The rates that are not zero, apart from D0's diagonal, which the others decide."""
        return int(np.count_nonzero(self.D0) + np.count_nonzero(self.D1)) - self.states

    @cached_property
    def stationary(self) -> Floats:
        """π, the share of time in each state: ``π (D0 + D1) = 0``."""
        return checks.read_only(stationary_distribution(self.D0 + self.D1))

    @cached_property
    def after_arrival(self) -> Floats:
        """α, the distribution of the state just after an arrival: ``α P = α``."""
        return checks.read_only(self.stationary @ self.D1 / self.rate)

    @cached_property
    def P(self) -> Floats:
        """The transition probabilities from one arrival to the next: ``(-D0)⁻¹ D1``."""
        steps = self._mean_times @ self.D1
        return checks.read_only(steps / steps.sum(axis=1, keepdims=True))

    @cached_property
    def rate(self) -> float:
        """Arrivals per second: ``π D1 1``."""
        return float(self.stationary @ self.D1.sum(axis=1))

    @property
    def scv(self) -> float:
        """The gaps' squared coefficient of variation, variance / mean². Poisson has 1."""
        return self.moment(2) * self.rate**2 - 1

    @cached_property
    def gamma2(self) -> float:
        """P's largest eigenvalue after 1, by which the ACF decays; its modulus if complex."""
        values = np.linalg.eigvals(self.P - self.after_arrival)
        value = values[np.abs(values).argmax()]
        return float(abs(value) if abs(value.imag) > 1e-9 else value.real)

    def moment(self, k: int) -> float:
        """The gaps' moment ``E[Xᵏ] = k! α Mᵏ 1``.

        Parameters
        ----------
        k : int
            The order, from 0 to 170.

        Returns
        -------
        float
            The moment, in secondsᵏ.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.MAP([[-2]], [[2]]).moment(2)
        0.5
        """
        return self.joint_moment([0], [checks.whole("k", k, 0, _HIGHEST_MOMENT)])

    def joint_moment(self, positions: Sequence[int], powers: Sequence[int] | None = None) -> float:
        """The joint moment ``E[Π X[i]ᵏ]`` of several gaps.

        Parameters
        ----------
        positions : sequence of int
            The rising places i of the gaps.
        powers : sequence of int, optional
            The power k of each; 1 if left out.

        Returns
        -------
        float
            The moment, in seconds to the sum of the powers.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.MAP([[-2]], [[2]]).joint_moment([0, 5], [2, 1])
        0.25
        """
        places = [checks.whole("A position", i) for i in np.ravel(positions)]
        given = np.ones(len(places)) if powers is None else np.ravel(powers)
        orders = [checks.whole("A power", k, 0, _HIGHEST_MOMENT) for k in given]
        if not places or len(orders) != len(places) or places != sorted(set(places)):
            raise refusal(
                "bad-lags",
                "Give rising positions and one power for each, as in joint_moment([0, 5], [2, 1]).",
            )
        row = self.after_arrival
        for lag, order in zip(np.diff(places, prepend=places[0]), orders, strict=True):
            if lag:
                fading = power_form(
                    row, self.P - self.after_arrival, np.eye(self.states), np.array([lag])
                )
                row = row.sum() * self.after_arrival + fading[0]
            for factor in range(1, order + 1):
                row = factor * row @ self._mean_times
        return float(row.sum())

    def acf(self, lags: ArrayLike) -> Floats:
        """The gaps' autocorrelation ``(rate² α M Pᵏ M 1 - 1) / SCV`` at each lag k; 1 at lag 0.

        Parameters
        ----------
        lags : array_like of int
            Distances between entries, in steps or in arrivals.

        Returns
        -------
        ndarray
            The correlation at each lag.

        Examples
        --------
        >>> import trafficlab as tl
        >>> bursty = tl.models.MAP.two_state(mean=0.01, scv=5, gamma2=0.9)
        >>> bursty.acf([1, 10]).round(3).tolist()
        [0.36, 0.139]
        """
        k = checks.lag_array(lags)
        left, right = self._acf_ends
        values = power_form(left, self.P - self.after_arrival, right, k.ravel())
        return np.where(k == 0, 1.0, values.reshape(k.shape))[()]

    def pdf(self, gaps: ArrayLike) -> Floats:
        """The density ``α exp(D0 t) D1 1`` of a gap.

        Parameters
        ----------
        gaps : array_like
            The lengths t, in seconds.

        Returns
        -------
        ndarray
            The probability per second at each.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.MAP([[-2]], [[2]]).pdf([0, 1]).round(3).tolist()
        [2.0, 0.271]
        """
        return self._gap_law(gaps, self.D1.sum(axis=1), 0.0)

    def sf(self, gaps: ArrayLike) -> Floats:
        """The chance ``α exp(D0 t) 1`` that a gap is longer than t.

        Parameters
        ----------
        gaps : array_like
            The lengths t, in seconds.

        Returns
        -------
        ndarray
            The chance at each.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.MAP([[-2]], [[2]]).sf([1]).round(3).tolist()
        [0.135]
        """
        return np.minimum(self._gap_law(gaps, np.ones(self.states), 1.0), 1)

    def cdf(self, gaps: ArrayLike) -> Floats:
        """The chance that a gap is at most t.

        Parameters
        ----------
        gaps : array_like
            The lengths t, in seconds.

        Returns
        -------
        ndarray
            The chance at each.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.MAP([[-2]], [[2]]).cdf([1]).round(3).tolist()
        [0.865]
        """
        return 1 - self.sf(gaps)

    def idc(self, windows: ArrayLike) -> Floats:
        """The index of dispersion for counts, variance / mean, in windows of t seconds.

        It is ``1 + (2 / t) ∫₀ᵗ (t - s) (α exp((D0 + D1) s) D1 1 - rate) ds``.

        Parameters
        ----------
        windows : array_like
            The lengths t, in seconds.

        Returns
        -------
        ndarray
            The index at each. Poisson has 1.

        Examples
        --------
        >>> import trafficlab as tl
        >>> bursty = tl.models.MAP.two_state(mean=0.01, scv=5, gamma2=0.9)
        >>> bursty.idc([0.01, 10]).round(1).tolist()
        [1.8, 40.0]
        """
        from scipy.linalg import expm

        times = quantities.times("windows", windows)
        n, values = self.states, []
        block = np.zeros((n + 2, n + 2))  # its exponential holds the integral, without cancelling
        block[:n, n], block[n, n + 1] = self.D1.sum(axis=1) / self.rate - 1, 1
        for t in times:
            block[:n, :n] = (self.D0 + self.D1 - self.rate * self.stationary) * t
            values.append(1 + 2 * self.rate * t * self.after_arrival @ expm(block)[:n, -1])
        return np.reshape(values, np.shape(windows))

    def moment_recurrence(self) -> Floats:
        """Lemma 1: m₁ … mₙ such that ``rₖ = -Σⱼ mⱼ rₖ₋ⱼ`` for ``rₖ = E[Xᵏ] / k!`` and k ≥ n.

        Returns
        -------
        ndarray
            The n coefficients, for a MAP of n states.

        References
        ----------
        Casale, Zhang and Smirni, "Interarrival Times Characterization and Fitting for Markovian
        Traffic Analysis", 2007.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.MAP([[-2]], [[2]]).moment_recurrence().tolist()
        [-0.5]
        """
        return np.real(np.poly(self._mean_times))[1:]

    def moment_spectrum(self) -> SpectralExpansion:
        """Theorem 1: ``E[Xᵏ] / k!`` as a sum over the eigenvalues θ of M, in seconds.

        Returns
        -------
        SpectralExpansion
            The eigenvalues and coefficients. Call it with k.

        References
        ----------
        Casale, Zhang and Smirni, "Interarrival Times Characterization and Fitting for Markovian
        Traffic Analysis", 2007.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.MAP([[-2]], [[2]]).moment_spectrum()([1, 2]).round(9).tolist()
        [0.5, 0.25]
        """
        return expand(self.after_arrival, self._mean_times, np.ones(self.states))

    def acf_spectrum(self) -> SpectralExpansion:
        """Theorem 2: the ACF at lags k ≥ 1 as a sum over P's eigenvalues γ, other than 1.

        At k = 0 the sum is ``(1 - 1 / SCV) / 2``.

        Returns
        -------
        SpectralExpansion
            The eigenvalues and coefficients. Call it with k.

        References
        ----------
        Casale, Zhang and Smirni, "Interarrival Times Characterization and Fitting for Markovian
        Traffic Analysis", 2007.

        Examples
        --------
        >>> import trafficlab as tl
        >>> bursty = tl.models.MAP.two_state(mean=0.01, scv=5, gamma2=0.9)
        >>> bursty.acf_spectrum().eigenvalues.round(9).tolist()
        [0.9]
        """
        left, right = self._acf_ends
        return expand(left, self.P, right, without_one=True)

    def kron(self, other: MAP) -> MAP:
        """Casale's Kronecker product ``{-D0 ⊗ D0', D1 ⊗ D1'}``. One D0 must be diagonal.

        Its ``E[Xᵏ] / k!`` is the product of the two MAPs' own, and so are its joint moments.

        Parameters
        ----------
        other : MAP
            The other factor. For a fit, give ``fit.model``.

        Returns
        -------
        MAP
            A process with the product of the two numbers of states.

        References
        ----------
        Casale, Zhang and Smirni, "Interarrival Times Characterization and Fitting for Markovian
        Traffic Analysis", 2007.

        Examples
        --------
        >>> import trafficlab as tl
        >>> bursty = tl.models.MAP.two_state(mean=0.01, scv=5, gamma2=0.9)
        >>> round(bursty.kron(bursty).scv, 6)
        17.0
        """
        self._check_partner(other)
        if all(np.count_nonzero(part.D0) > part.states for part in (self, other)):
            raise refusal(
                "no-kronecker-product",
                "The Kronecker product is a MAP only if one of the two has a diagonal D0, and "
                "neither has. Use superpose to merge two streams.",
            )
        d1 = np.asarray(np.kron(self.D1, other.D1), dtype=np.float64)
        return MAP(0.0 - np.kron(self.D0, other.D0), d1, self.unit)

    def superpose(self, other: MAP) -> MAP:
        """Two independent streams merged: the Kronecker sums ``{D0 ⊕ D0', D1 ⊕ D1'}``.

        Parameters
        ----------
        other : MAP
            The other stream.

        Returns
        -------
        MAP
            A process whose rate is the sum of the two.

        Examples
        --------
        >>> import trafficlab as tl
        >>> bursty = tl.models.MAP.two_state(mean=0.01, scv=5, gamma2=0.9)
        >>> round(bursty.superpose(bursty).rate, 6)
        200.0
        """
        self._check_partner(other)
        mine, theirs = np.eye(self.states), np.eye(other.states)
        d0 = np.kron(self.D0, theirs) + np.kron(mine, other.D0)
        return MAP(d0, np.kron(self.D1, theirs) + np.kron(mine, other.D1), self.unit)

    def rescaled(self, rate: float) -> MAP:
        """The same process on a faster or slower clock.

        Parameters
        ----------
        rate : float
            Arrivals per second.

        Returns
        -------
        MAP
            A process with the same SCV and autocorrelation.

        Examples
        --------
        >>> import trafficlab as tl
        >>> bursty = tl.models.MAP.two_state(mean=0.01, scv=5, gamma2=0.9)
        >>> round(bursty.rescaled(50).moment(1), 9)
        0.02
        """
        factor = work.speed("rate", rate, self.unit) / self.rate
        return MAP(self.D0 * factor, self.D1 * factor, self.unit)

    def sample(self, n: int, seed: Seed = None) -> Arrivals:
        """Draw synthetic arrivals. The first state is drawn from α, so every gap has the same law.

        Parameters
        ----------
        n : int
            How many arrivals.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same result. None draws a fresh one.

        Returns
        -------
        Arrivals
            The sample.

        Examples
        --------
        >>> import trafficlab as tl
        >>> bursty = tl.models.MAP.two_state(mean=0.01, scv=5, gamma2=0.9)
        >>> len(bursty.sample(1000, seed=1))
        1000
        """
        n, rng = start_sample(n, seed)
        state = int(rng.choice(self.states, p=self.after_arrival))
        return self._arrivals(self._sampler.gaps(n - 1, state, rng), unit=self.unit)

    def save(self, path: PathLike, d1_path: PathLike | None = None) -> None:
        """Write the model for ``tl.load_model``, or its matrices for other tools.

        Parameters
        ----------
        path : str or path
            The ending chooses the format. A ``.mat`` file holds D0, D1 and KPC-Toolbox's cell
            ``MAP = {D0, D1}``. A ``.txt`` or ``.csv`` file holds D0 above D1. Any other is JSON.
        d1_path : str or path, optional
            A second text file for D1, which leaves D0 alone in the first.

        Examples
        --------
        >>> import tempfile
        >>> import trafficlab as tl
        >>> bursty = tl.models.MAP.two_state(mean=0.01, scv=5, gamma2=0.9)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     bursty.save(f"{folder}/D0.txt", f"{folder}/D1.txt")
        """
        if d1_path is None and files.suffix(path) not in files.SUFFIXES:
            super().save(path)
        else:
            files.write_matrices(self.D0, self.D1, path, d1_path)

    @classmethod
    def load(cls, path: PathLike, d1_path: PathLike | None = None) -> MAP:
        """The MAP in any of the files that ``save`` writes, whichever tool wrote them.

        Parameters
        ----------
        path : str or path
            A ``.json``, ``.mat``, ``.txt`` or ``.csv`` file.
        d1_path : str or path, optional
            The text file of D1, if the first holds only D0.

        Returns
        -------
        MAP
            The process.

        Examples
        --------
        >>> import tempfile
        >>> import trafficlab as tl
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     tl.models.MAP([[-2]], [[2]]).save(f"{folder}/map.mat")
        ...     tl.models.MAP.load(f"{folder}/map.mat").rate
        2.0
        """
        if d1_path is not None or files.suffix(path) != ".json":
            return MAP(*files.read_matrices(path, d1_path))
        if not isinstance(model := load_model(path), MAP):
            raise refusal(
                "not-a-model",
                "{path} holds {title}. Open it with `tl.load_model`.",
                path=path,
                title=model.title,
            )
        return model

    @cached_property
    def _mean_times(self) -> Floats:
        """M: the mean time in state j before the next arrival, from state i."""
        return np.maximum(np.linalg.inv(-self.D0), 0)

    @cached_property
    def _acf_ends(self) -> tuple[Floats, Floats]:
        left = (self.stationary - self.after_arrival) / self.scv  # rate α M is π
        return left, self._mean_times.sum(axis=1) * self.rate - 1

    @cached_property
    def _sampler(self) -> AliasSampler:
        jumps_per_arrival = float(-self.stationary @ np.diag(self.D0)) / self.rate
        return AliasSampler.of(self.D0, self.D1, jumps_per_arrival)

    def _gap_law(self, gaps: ArrayLike, right: Floats, below_zero: float) -> Floats:
        times = checks.vector("gaps", np.ravel(gaps))
        values = exponential_form(self.after_arrival, self.D0, right, np.maximum(times, 0))
        return np.where(times < 0, below_zero, np.maximum(values, 0)).reshape(np.shape(gaps))

    def _check_partner(self, other: MAP) -> None:
        if not isinstance(other, MAP):
            raise refusal("wrong-type", "Both parts must be MAPs. For a fit, give `fit.model`.")
        check_states(self.states * other.states)
