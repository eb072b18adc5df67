"""What a saved notebook keeps of a widget: a picture of what it last showed.

An output holds the widget, a PNG and ``LIVE_PICTURE``. Where JupyterLab has our plug-in, that type
makes ``extension/pictures.js`` draw the output, take the widget out of the saved document, and ask
for a new PNG whenever there is one. Other hosts ignore it.
"""

from __future__ import annotations

import base64
import dataclasses
import hashlib
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from trafficlab.charts.chart import Grid, Picture
from trafficlab.core.errors import TrafficLabError, quiet

if TYPE_CHECKING:
    from ipywidgets import Widget

WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
LIVE_PICTURE = "application/vnd.trafficlab.picture+json"
_QUIET_SECONDS = 0.7  # judgement: longer than the pauses within one drag of a slider


class Snapshot:
    """Sends the browser a new picture of ``widget`` once it has changed and come to rest.

    Nothing is drawn until a plug-in asks, so Voilà and scripts pay nothing. ``picture`` is called
    on a thread of its own while ``lock`` is held; the slow drawing is done without the lock.
    """

    def __init__(
        self,
        widget: Widget,
        picture: Callable[[], Picture | None],
        lock: AbstractContextManager[Any] | None = None,
    ) -> None:
        self._widget, self._picture, self._lock = widget, picture, lock or nullcontext()
        self._timer: threading.Timer | None = None
        self._sending = threading.Lock()
        self._held: str | None = None  # the digest of what a waiting browser has
        self._first: set[str] = set()  # those of the pictures that outputs began with
        widget.on_msg(self._asked)

    def output(self) -> dict[str, Any]:
        """The widget's MIME bundle, with its picture as it stands."""
        grid, digest = self._look()
        self._first.add(digest)
        view = {"version_major": 2, "version_minor": 0, "model_id": self._widget.model_id}
        return {
            WIDGET_VIEW: view,
            LIVE_PICTURE: {"version": 1},  # it never varies, because nbval compares it
            "text/plain": repr(self._widget),
            **({} if grid is None else {"image/png": grid.png()}),
        }

    def changed(self, *_: Any) -> None:
        """Note that the picture may be out of date."""
        if self._held is None:
            return
        if self._timer is not None:
            self._timer.cancel()
        self._timer = timer = threading.Timer(_QUIET_SECONDS, self._send)
        timer.daemon = True
        timer.start()

    def _asked(self, _: Widget, message: Any, buffers: Any) -> None:
        if isinstance(message, dict) and "trafficlab_has" in message:
            self._held = str(message["trafficlab_has"]) or " or ".join(self._first)
            self.changed()

    def _look(self) -> tuple[Grid | None, str]:
        with self._lock:
            picture = self._picture()
        grid = None if picture is None else picture.grid()
        return grid, _digest(grid)

    def _send(self) -> None:
        # A picture that cannot be made leaves the last one; the panel itself shows the error.
        with self._sending, quiet(), suppress(TrafficLabError):
            if self._widget.comm is None or self._held is None:
                return
            grid, digest = self._look()
            if digest != self._held:
                png = grid and base64.b64encode(grid.png()).decode()
                self._held = None  # the browser asks again, unless the output was cleared
                self._widget.send({"trafficlab_picture": {"png": png, "digest": digest}})


def _digest(grid: Grid | None) -> str:
    """A short hash of all that a picture shows."""
    total = hashlib.blake2b(digest_size=8)

    def add(value: Any) -> None:
        if dataclasses.is_dataclass(value):
            add([type(value).__name__, *vars(value).values()])
        elif isinstance(value, list | tuple):
            for part in value:
                add(part)
        elif np.ndim(value):
            total.update(np.asarray(value, dtype=float).tobytes())
        else:
            total.update(repr(value).encode())

    add(grid)
    return total.hexdigest()
