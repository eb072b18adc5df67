"""Turns a model's Gaussian streams into numbers, and the numbers into traces."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from trafficlab.core import checks
from trafficlab.core.checks import Floats, Ints
from trafficlab.core.errors import TrafficLabError
from trafficlab.core.limits import limits
from trafficlab.models.tarma.gop import GOP
from trafficlab.models.tarma.transforms import never_negative, parts
from trafficlab.models.twin import make_twin
from trafficlab.traces import Series, Streams, Trace, Traffic

if TYPE_CHECKING:
    from trafficlab.models.tarma.model import TARMA

_STREAMS_OF_A_TRACE = {
    "series": ("values",),
    "gaps": ("gaps",),
    "gaps and sizes": ("gaps", "sizes"),
}


def stream_names(kind: str, count: int) -> tuple[str, ...]:
    """The names of ``count`` streams, as the diagnostics have them."""
    names = _STREAMS_OF_A_TRACE[kind]
    if count == len(names):
        return names
    return tuple(f"{name} {trace + 1}" for trace in range(count // len(names)) for name in names)


def check_kind(model: TARMA) -> None:
    """Refuse streams that cannot be what ``model.kind`` says."""
    names = _STREAMS_OF_A_TRACE[checks.choice("kind", model.kind, _STREAMS_OF_A_TRACE)]
    if len(model.transforms) % len(names):
        raise TrafficLabError("Gaps and sizes come in pairs. Give transforms=[gaps, sizes].")
    if model.kind != "series" and model.step is not None:
        raise TrafficLabError("Arrivals have no step. Leave it out, or use kind='series'.")
    if model.kind != "series" and not all(map(never_negative, model.transforms)):
        raise TrafficLabError("Gaps and sizes cannot be negative. Give each polynomial low=0.")


def pieces(
    model: TARMA, size: int, rng: np.random.Generator, cycles: Sequence[Ints] = ()
) -> Iterator[Floats]:
    """Arrays of (stream, ``size``), without end. ``cycles`` replace the GOPs' own patterns."""
    streams = len(model.transforms)
    limits.check("points", size * streams, "samples", "Ask for fewer at a time, with chunks")
    cycles = cycles or [parts(each)[1] for each in model.transforms]
    piece, filled, position = np.empty((streams, size)), 0, 0
    for block in model._background.blocks(rng):
        while block[0].size:
            count = min(block[0].size, size - filled)
            rows = zip(
                piece[:, filled : filled + count], model._shapers, block, cycles, strict=True
            )
            for row, transform, normal, cycle in rows:
                if isinstance(transform, GOP):
                    codes = cycle[np.arange(position, position + count) % cycle.size]
                    row[:] = transform._shaped(normal[:count], codes)
                else:
                    row[:] = transform.from_normal(normal[:count])
            block = [normal[count:] for normal in block]
            filled, position = filled + count, position + count
            if filled == size:
                yield piece
                piece, filled = np.empty((streams, size)), 0


def traffic(model: TARMA, rows: Floats, cycles: Sequence[Ints] = ()) -> Traffic:
    """The trace, or the traces, whose streams are ``rows``."""
    traces: list[Trace] = []
    if model.kind == "series":
        for place, (values, each) in enumerate(zip(rows, model.transforms, strict=True)):
            types = None
            if isinstance(each, GOP) and each.typed:
                cycle = cycles[place] if cycles else each._codes
                types = np.array(each.frame_types)[cycle[np.arange(values.size) % cycle.size]]
            traces.append(model._series(values, model.step, model.unit, types))
    else:
        units: dict[str, Any] = {"unit": model.unit or "packets", "size_unit": model.size_unit}
        for gaps, *sizes in rows.reshape(-1, len(_STREAMS_OF_A_TRACE[model.kind]), rows.shape[1]):
            traces.append(model._arrivals(gaps[:-1], *sizes, **units))
    return traces[0] if len(traces) == 1 else Streams(traces)


def twin(model: TARMA, trace: Traffic, n: int | None, rng: np.random.Generator) -> Traffic:
    """A twin. A video lends its frame types, since one pattern cannot hold irregular GOPs."""
    cycles = [parts(each)[1] for each in model.transforms]
    likes = trace if isinstance(trace, Streams) else [trace]
    for place, (each, like) in enumerate(zip(model.transforms, likes, strict=False)):
        if isinstance(each, GOP) and isinstance(like, Series) and like.frame_types is not None:
            codes = each._coded(like.frame_types)
            cycles[place] = codes if codes.min() >= 0 else cycles[place]

    def sample(length: int, source: np.random.Generator) -> Traffic:
        return traffic(model, next(pieces(model, length, source, cycles)), cycles)

    return make_twin(sample, model.title, trace, n, rng)
