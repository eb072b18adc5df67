"""A real Jupyter server on loopback, and a Chromium page that drives it."""

import json
import os
import re
import secrets
import socket
import subprocess
import time
import urllib.parse
import urllib.request
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import nbformat
from playwright.sync_api import expect

PATIENCE_MS = 60_000
expect.set_options(timeout=PATIENCE_MS)

_ELSEWHERE = re.compile(r"^https?://(?!127\.0\.0\.1:)")
_SETTINGS = {
    "@jupyterlab/apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "@jupyterlab/notebook-extension/tracker": {"windowingMode": "none"},
    "@jupyterlab/extensionmanager-extension/plugin": {"enabled": False},
}
_CONFIG = {
    "ServerApp": {"allow_root": True, "port_retries": 0},
    "LabApp": {
        "expose_app_in_browser": True,
        "news_url": None,
        "extension_manager": "readonly",
        "check_for_updates_class": "jupyterlab.NeverCheckForUpdate",
    },
    "JupyterNotebookApp": {"expose_app_in_browser": True},
}


@dataclass(frozen=True)
class Server:
    folder: Path
    address: str
    token: str

    def url(self, path):
        return f"{self.address}/{path}{'&' if '?' in path else '?'}token={self.token}"

    def write_notebook(self, name, *sources):
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        cells = [nbformat.v4.new_code_cell(source) for source in sources]
        notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
        nbformat.write(notebook, self.folder / name)

    def api(self, path, method="GET", body=None, token=True):
        request = urllib.request.Request(
            f"{self.address}/{path}",
            None if body is None else json.dumps(body).encode(),
            {"Authorization": f"token {self.token}"} if token else {},
            method=method,
        )
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(request, timeout=60) as response:
            return json.loads(response.read() or "null")


def _listens(port):
    """Jupyter names its address a moment before it accepts connections."""
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def serving(folder, home, command=("jupyter", "lab", "--ip=127.0.0.1")):
    """Start ``command`` in ``folder``, with Jupyter's own files under ``home``."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    for name, values in _SETTINGS.items():
        file = home / "lab" / "user-settings" / f"{name}.jupyterlab-settings"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(values))
    (home / "jupyter_server_config.json").write_text(json.dumps(_CONFIG))
    server = Server(folder, f"http://127.0.0.1:{port}", secrets.token_hex(16))
    places = {f"JUPYTER_{kind}_DIR": str(home) for kind in ("CONFIG", "DATA", "RUNTIME")}
    environment = {**os.environ, **places, "JUPYTER_TOKEN": server.token}
    with open(home / "server.log", "w") as log:
        process = subprocess.Popen(
            [*command, "--no-browser", f"--port={port}"],
            cwd=folder,
            env=environment,
            stdout=log,
            stderr=log,
        )
    try:
        # The address is asked only once our own server has said that it holds it.
        deadline = time.monotonic() + PATIENCE_MS / 1000
        log_file = home / "server.log"
        while f"127.0.0.1:{port}/" not in (said := log_file.read_text()) or not _listens(port):
            assert process.poll() is None and time.monotonic() < deadline, said
            time.sleep(0.2)
        yield server
    finally:
        process.terminate()
        process.wait(60)


class Lab:
    """One browser tab. ``problems`` collects what the console reports as errors."""

    def __init__(self, chromium, server, width=1366, height=768):
        self.server, self.problems = server, []
        self.context = chromium.new_context(viewport={"width": width, "height": height})
        self.context.set_default_timeout(PATIENCE_MS)
        # Voilà's page asks for fonts and MathJax from the internet.
        self.context.route(_ELSEWHERE, lambda route: route.abort())
        self.page = self.context.new_page()
        self.page.on("pageerror", lambda error: self.problems.append(f"{error} {error.stack}"))
        self.page.on("console", self._note)

    def _note(self, message):
        if message.type == "error":
            self.problems.append(f"{message.text} {message.location.get('url')}")

    def start(self, path=None):
        self.page.goto(self.server.url(path or f"lab/workspaces/{secrets.token_hex(4)}"))
        self.page.wait_for_function("window.jupyterapp")
        self.page.evaluate("window.jupyterapp.restored.then(() => null)")
        self.page.locator("#jupyterlab-splash").wait_for(state="detached")
        return self

    def command(self, name, **arguments):
        script = "([name, args]) => window.jupyterapp.commands.execute(name, args).then(() => null)"
        self.page.evaluate(script, [name, arguments])

    def run_notebook(self, name):
        self.command("docmanager:open", path=name)
        self.run_open_notebook()

    def run_open_notebook(self):
        session = "window.jupyterapp.shell.currentWidget?.sessionContext?.session"
        self.page.wait_for_function(f"{session}?.kernel?.status == 'idle'")
        self.command("notebook:run-all-cells")

    def run(self, *sources):
        name = f"{secrets.token_hex(2)}.ipynb"
        self.server.write_notebook(name, *sources)
        self.run_notebook(name)

    def button(self, text):
        return self.page.locator(".tl-panel button:not(.widget-toggle-button)").get_by_text(
            text, exact=True
        )

    def tab(self, text):
        self.page.locator(".tl-tabs button", has_text=text).click()

    def choose(self, label, start):
        menu = self.page.locator(".tl-panel").get_by_label(label, exact=True)
        option = menu.locator("option", has_text=start).first
        menu.select_option(label=option.text_content())

    def upload(self, file):
        with self.page.expect_file_chooser() as chooser:
            self.button("Upload").click()
        chooser.value.set_files(file)

    def type(self, label, text):
        self.page.locator(".tl-panel").get_by_label(label, exact=True).fill(text)

    def download(self, within):
        """The name and the content of what the Download button in ``within`` gives."""
        with self.page.expect_download() as download:
            within.locator("button:visible", has_text="Download").click()
        return download.value.suggested_filename, download.value.path().read_bytes()

    def screenshot(self, name):
        """Kept only when TRAFFICLAB_SCREENSHOTS names a folder."""
        if folder := os.environ.get("TRAFFICLAB_SCREENSHOTS"):
            self.page.mouse.move(0, 0)
            self.page.wait_for_timeout(1500)
            self.page.screenshot(path=Path(folder) / f"{name}.png")

    def close(self):
        self.context.close()
        for kernel in self.server.api("api/kernels"):
            self.server.api(f"api/kernels/{urllib.parse.quote(kernel['id'])}", "DELETE")
