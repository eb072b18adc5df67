"""A model in words and in a few numbers."""

from __future__ import annotations

from itertools import combinations
from typing import TYPE_CHECKING

from trafficlab.models.tarma.gop import GOP
from trafficlab.models.tarma.polynomial import Polynomial
from trafficlab.models.tarma.transforms import Transform

if TYPE_CHECKING:
    from trafficlab.models.tarma.model import TARMA

STREAMS_SHOWN = 3


def params(model: TARMA) -> dict[str, float]:
    """The moments and correlations of the first few streams."""
    names, found = model.streams[:STREAMS_SHOWN], {}
    for name, expansion in zip(names, model._expansions, strict=False):
        suffix = f" of {name}" if len(names) > 1 else ""
        found[f"mean{suffix}"], found[f"sd{suffix}"] = expansion.mean, expansion.sd
        found[f"acf1{suffix}"] = float(model.acf(1, name))
    for first, second in combinations(names, 2):
        found[f"xcf0 of {first} and {second}"] = float(model.xcf(0, first, second))
    return found


def equation(model: TARMA) -> str:
    """The filter and the transform of the first few streams."""
    shown = zip(model.streams[:STREAMS_SHOWN], model.filters, model.transforms, strict=False)
    lines = [f"{name}: {each.equation}; {_written(transform)}" for name, each, transform in shown]
    if (more := len(model.streams) - STREAMS_SHOWN) > 0:
        lines.append(f"and {more} more")
    return ".\n".join(lines)


def unreached(first: str, second: str, wanted: float, reached: float) -> str:
    """The doubt about a cross-correlation that the model falls short of."""
    return (
        f"The correlation of {first} and {second} should be {wanted:.3f}, which these "
        f"distributions and filters cannot reach. The model has the nearest, {reached:.3f}."
    )


def _written(transform: Transform) -> str:
    if isinstance(transform, GOP):
        return f"Z = a transform of Y for each type in {transform._spelled}"
    if isinstance(transform, Polynomial):
        return transform.equation
    return "Z = the empirical quantile at Φ(Y)"
