"""A button that hands a file to the browser, since the disk under a notebook may not last."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from importlib import resources
from typing import IO, Any, Protocol

import anywidget
import traitlets as t

_PIECE_BYTES = 4 * 2**20  # Jupyter drops a message above 10 MiB without a word


class ShowsErrors(Protocol):
    """A study's worker, or a chart."""

    def showing_errors(self) -> AbstractContextManager[None]:
        """A block whose error is shown to the user."""


class Download(anywidget.AnyWidget):
    """On a click, sends the ``(name, file)`` that ``opener`` gives. Errors go to the ``worker``.

    The browser asks for each piece under a ticket, so other views of the button save nothing.
    """

    _esm = resources.files(__package__).joinpath("download.js").read_text("utf-8")
    label = t.Unicode("Download").tag(sync=True)
    about = t.Unicode("").tag(sync=True)

    def __init__(
        self, worker: ShowsErrors, opener: Callable[[], tuple[str, IO[bytes]]], **traits: Any
    ) -> None:
        super().__init__(**traits)
        self._worker, self._opener = worker, opener
        self._sending: tuple[str, str, IO[bytes]] | None = None
        self.on_msg(self._send_piece)

    def _send_piece(self, _: Any, message: dict[str, Any], __: Any) -> None:
        ticket = message["ticket"]
        reply, pieces = {"ticket": ticket, "failed": True}, []
        with self._worker.showing_errors():
            if message["first"]:
                self._finish()
                self._sending = (ticket, *self._opener())
            if self._sending and self._sending[0] == ticket:
                _, name, file = self._sending
                pieces = [file.read(_PIECE_BYTES)]
                reply = {"ticket": ticket, "name": name, "last": len(pieces[0]) < _PIECE_BYTES}
        if reply.get("last"):
            self._finish()
        self.send(reply, pieces)

    def _finish(self) -> None:
        if self._sending:
            self._sending[2].close()
        self._sending = None
