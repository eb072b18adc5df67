"""Traffic models. ``tl.fit`` makes them from a trace; their constructors, from parameters."""

from trafficlab.models.base import Model
from trafficlab.models.empirical import Empirical
from trafficlab.models.family import Estimate, Family, Option
from trafficlab.models.gaussian import *  # noqa: F403
from trafficlab.models.gaussian import FARIMA, FGN
from trafficlab.models.loading import load_model
from trafficlab.models.markov import *  # noqa: F403
from trafficlab.models.poisson import Poisson
from trafficlab.models.regimes import *  # noqa: F403
from trafficlab.models.registry import families, register
from trafficlab.models.renewal import Renewal
from trafficlab.models.sources import *  # noqa: F403
from trafficlab.models.tarma import *  # noqa: F403

__all__ = [
    "FARIMA",
    "FGN",
    "Empirical",
    "Estimate",
    "Family",
    "Model",
    "Option",
    "Poisson",
    "Renewal",
    "families",
    "load_model",
    "register",
]
