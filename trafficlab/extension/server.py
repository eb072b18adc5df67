"""The Jupyter server's side: it writes the notebooks that the plug-in asks for."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from jupyter_server.auth.decorator import authorized
from jupyter_server.base.handlers import APIHandler
from jupyter_server.utils import url_path_join
from tornado import web

from trafficlab.extension.notebooks import copy_tutorials, workbench_notebook


class NotebookHandler(APIHandler):
    """Writes a workbench notebook or the tutorials in a folder that the server serves."""

    auth_resource = "contents"

    @web.authenticated
    @authorized
    def post(self, action: str) -> None:
        """Answer with the path of the notebook to open."""
        body = self.get_json_body()
        if not isinstance(body, dict):
            raise web.HTTPError(400, "Send a JSON object with a folder.")
        inside, file = body.get("folder", ""), body.get("file")
        root = Path(os.path.abspath(self.contents_manager.root_dir))
        folder = Path(os.path.abspath(root / str(inside)))
        if not (folder.is_relative_to(root) and os.path.isdir(folder)):
            raise web.HTTPError(404, "There is no such folder. Choose one in the file browser.")
        try:
            if action == "workbench":
                found = workbench_notebook(folder, None if file is None else str(file))
                path, answer = found.path, {"source": found.source}
            else:
                copied = copy_tutorials(folder)
                path, answer = copied.first, {"message": copied.message}
        except OSError as error:
            raise web.HTTPError(403, "Cannot write in this folder. Choose another.") from error
        self.finish({"path": path.relative_to(root).as_posix(), **answer})


def _jupyter_server_extension_points() -> list[dict[str, str]]:
    return [{"module": __name__}]


def _load_jupyter_server_extension(server: Any) -> None:
    route = url_path_join(server.base_url, "trafficlab", "(workbench|tutorials)")
    server.web_app.add_handlers(".*$", [(route, NotebookHandler)])
