"""Gets the first fit's loops ready while the user looks at a new workbench."""

from __future__ import annotations

import threading
import time
from contextlib import suppress

from trafficlab.core.errors import quiet
from trafficlab.evaluation.judging import queue_error
from trafficlab.models import MAP
from trafficlab.study.jobs import Worker

_PAUSE_SECONDS = 1.0  # judgement: the first picture goes first
_started = threading.Event()


def warm_up(worker: Worker) -> None:
    """Once in a process, compile or load the loops in the background, when ``worker`` is idle."""
    if not _started.is_set():
        _started.set()
        threading.Thread(target=_when_idle, args=[worker], daemon=True).start()


def _when_idle(worker: Worker) -> None:
    time.sleep(_PAUSE_SECONDS)
    worker.wait()  # on a single core, a trace that is loading would have to share it
    _judge_a_twin()


def _judge_a_twin() -> None:
    with quiet(), suppress(Exception):  # the user's own fit will report any fault
        model = MAP.two_state(1, 3, 0.9)
        queue_error(model.sample(2000, seed=0), model, twins=1)
