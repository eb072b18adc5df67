"""An upload button that knows a file's size before it sends anything."""

from __future__ import annotations

from collections.abc import Callable
from importlib import resources
from typing import Any

import anywidget
import traitlets as t


class Upload(anywidget.AnyWidget):
    """Calls ``received(name, content)``, or ``refused(message)`` with what to do instead."""

    _esm = resources.files(__package__).joinpath("upload.js").read_text("utf-8")
    limit = t.Int(32 * 2**20).tag(sync=True)

    def __init__(
        self, received: Callable[[str, bytes], object], refused: Callable[[str], object]
    ) -> None:
        super().__init__()
        self._received, self._refused, self._content = received, refused, bytearray()
        self.on_msg(self._take)

    def _take(self, _: Any, message: dict[str, Any], buffers: list[memoryview]) -> None:
        name, size = str(message["name"]), message["size"]
        if message.get("refused"):
            self._refused(
                f"{name} has {size / 2**20:,.0f} MB, and this button takes up to "
                f"{self.limit // 2**20} MB. Drag the file into Jupyter's file browser, then choose "
                "it under Files here."
            )
            return
        if message.get("start") == 0:
            self._content = bytearray()
        if message.get("start") != len(self._content):
            self._refused(f"The upload of {name} was interrupted. Try it again.")
            return
        self._content += buffers[0]
        if len(self._content) == size:
            content, self._content = bytes(self._content), bytearray()
            self._received(name, content)
