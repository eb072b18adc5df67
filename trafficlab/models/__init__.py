"""Traffic models. ``tl.fit`` makes them from a trace; their constructors, from parameters."""

from trafficlab.models.base import Model, load_model
from trafficlab.models.contract import check_family
from trafficlab.models.empirical import Empirical
from trafficlab.models.family import Estimate, Family, Option
from trafficlab.models.gaussian import (
    ARIMA,
    FARIMA,
    FGN,
    Censored,
    Clipped,
    farima_windows,
    fractional_difference,
)
from trafficlab.models.markov import MAP
from trafficlab.models.poisson import Poisson
from trafficlab.models.regimes import Regimes
from trafficlab.models.registry import families, register
from trafficlab.models.renewal import Renewal
from trafficlab.models.seasonal import Seasonal
from trafficlab.models.sources import (
    MWM,
    ChaoticMap,
    FGNPackets,
    FiniteChain,
    InfiniteChain,
    MGInfinity,
    ParetoOnOff,
)
from trafficlab.models.tarma import GOP, TARMA, ARMAFilter, Polynomial, Weighting

__all__ = [
    "ARIMA",
    "FARIMA",
    "FGN",
    "GOP",
    "MAP",
    "MWM",
    "TARMA",
    "ARMAFilter",
    "Censored",
    "ChaoticMap",
    "Clipped",
    "Empirical",
    "Estimate",
    "FGNPackets",
    "Family",
    "FiniteChain",
    "InfiniteChain",
    "MGInfinity",
    "Model",
    "Option",
    "ParetoOnOff",
    "Poisson",
    "Polynomial",
    "Regimes",
    "Renewal",
    "Seasonal",
    "Weighting",
    "check_family",
    "families",
    "farima_windows",
    "fractional_difference",
    "load_model",
    "register",
]
