"""Gets the first fit's loops ready while the user looks at a new workbench."""

from __future__ import annotations

import threading
from contextlib import suppress
from functools import cache

from trafficlab.core.errors import quiet
from trafficlab.evaluation.judging import queue_error
from trafficlab.models import MAP

_PAUSE_SECONDS = 1.0  # judgement: the first picture goes first


@cache
def warm_up() -> None:
    """Once in a process, compile or load the loops in the background."""
    timer = threading.Timer(_PAUSE_SECONDS, _judge_a_twin)
    timer.daemon = True
    timer.start()


def _judge_a_twin() -> None:
    with quiet(), suppress(Exception):  # the user's own fit will report any fault
        model = MAP.two_state(1, 3, 0.9)
        queue_error(model.sample(2000, seed=0), model, twins=1)
