"""Packs the JupyterLab plug-in, the server setting and the tutorials into the wheel."""

from __future__ import annotations

import hashlib
import json
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_LAB = "share/jupyter/labextensions/trafficlab"
_SERVER = "etc/jupyter/jupyter_server_config.d/trafficlab.json"


class JupyterFiles(BuildHookInterface):
    """Adds the files that Jupyter looks for outside the package."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """List them for the build."""
        root = Path(self.root)
        parts = (root / "trafficlab" / "extension" / name for name in ("pictures.js", "plugin.js"))
        plugin = b"(function () {\n%b})();\n" % b"".join(part.read_bytes() for part in parts)
        # Browsers keep the entry for a year, so its name must change with its content.
        entry = f"static/entry.{hashlib.sha256(plugin).hexdigest()[:16]}.js"
        build = {"load": entry, "extension": "./extension"}
        package = {
            "name": "trafficlab",
            "version": self.metadata.version,
            "jupyterlab": {"extension": True, "_build": build},
        }
        server = {"ServerApp": {"jpserver_extensions": {"trafficlab.extension.server": True}}}
        self._scratch = tempfile.TemporaryDirectory()
        for target, content in (
            (f"{_LAB}/{entry}", plugin),
            (f"{_LAB}/package.json", json.dumps(package, indent=1).encode()),
            (_SERVER, json.dumps(server, indent=1).encode()),
        ):
            file = Path(self._scratch.name, Path(target).name)
            file.write_bytes(content)
            build_data["shared_data"][str(file)] = target
        if version != "editable":  # a checkout reads its own notebooks folder
            for file in (root / "notebooks").rglob("*"):
                inside = file.relative_to(root / "notebooks").as_posix()
                if file.suffix in (".ipynb", ".md") and ".ipynb_checkpoints" not in inside:
                    build_data["force_include"][str(file)] = f"trafficlab/tutorials/{inside}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        """Remove the generated files."""
        self._scratch.cleanup()
