"""Finds a catalogue file: in ``TRAFFICLAB_DATA``, in the user's cache, or on the network."""

from __future__ import annotations

import os
import shlex
import time
from pathlib import Path

import pooch
from urllib3.exceptions import ProtocolError, ReadTimeoutError

from trafficlab.core.errors import TrafficLabError, doubt, refusal
from trafficlab.core.progress import Progress
from trafficlab.datasets.real import RealDataset

_TIMEOUT_SECONDS = 20
_PAUSES = (1, 2, 4)  # seconds before each further attempt
_BUSY = (408, 429, 500, 502, 503, 504)


class Unavailable(TrafficLabError):
    """There is no copy of the file, and none could be downloaded."""


def switched_on(variable: str) -> bool:
    """Whether an environment variable is set to something other than off."""
    return os.environ.get(variable, "").strip().lower() not in ("", "0", "false", "no")


def cache_folder() -> Path:
    """Where downloads are kept: ``TRAFFICLAB_CACHE``, or the system's cache folder."""
    return Path(os.environ.get("TRAFFICLAB_CACHE") or pooch.os_cache("trafficlab")).expanduser()


def locate(entry: RealDataset, progress: Progress) -> Path:
    """The path of a copy whose checksum is right."""
    folder = os.environ.get("TRAFFICLAB_DATA")
    if folder and (found := _checksum(own := Path(folder).expanduser() / entry.file)):
        if found != entry.sha256:
            raise refusal(
                "wrong-checksum",
                "{path} does not have the catalogue's checksum. Replace it with {url}, or open it "
                "as your own file with `tl.load`.",
                path=own,
                url=entry.url,
            )
        return own
    cached = cache_folder() / entry.file
    if _checksum(cached) == entry.sha256:
        return cached
    if switched_on("TRAFFICLAB_OFFLINE"):
        raise _unavailable(entry, "TRAFFICLAB_OFFLINE forbids a download")
    _download(entry, cached, progress)
    cached.chmod(0o644)  # pooch leaves it private, and teachers copy these public files to a class
    return cached


def _checksum(path: Path) -> str | None:
    """None if there is no such file."""
    try:
        return str(pooch.file_hash(path))
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        return None
    except OSError as error:
        raise refusal(
            "cannot-open",
            "Cannot read {path}: {cause}. Ask its owner to let everyone read it and its folder, "
            "as chmod -R a+rX {folder} does.",
            path=path,
            cause=error.strerror,
            folder=shlex.quote(str(path.parent)),
        ) from error


def _download(entry: RealDataset, target: Path, progress: Progress) -> None:
    pooch.get_logger().setLevel("WARNING")
    for pause in (*_PAUSES, None):
        downloader = pooch.HTTPDownloader(progressbar=_Bar(progress), timeout=_TIMEOUT_SECONDS)
        try:
            pooch.retrieve(entry.url, entry.sha256, entry.file, target.parent, None, downloader)
            return
        except OSError as error:
            cause, passing = _failure(error)
            if pause is None or not passing:
                raise _unavailable(entry, f"the download failed ({cause})") from error
            progress(0, f"The download failed ({cause}); trying again")
            time.sleep(pause)
        except ValueError as error:
            raise _unavailable(entry, "the download did not have the right checksum") from error


def _failure(error: OSError) -> tuple[str, bool]:
    """What went wrong, and whether it may pass. Without a network, waiting would not help."""
    if (response := getattr(error, "response", None)) is not None:
        status = response.status_code
        return f"the server answered {status} {response.reason}", status in _BUSY
    if error.errno:  # of the disk; the network's errors have none
        return str(error.strerror), False
    cut = any(isinstance(cause, ProtocolError | ReadTimeoutError) for cause in error.args)
    return "the connection was cut" if cut else type(error).__name__, cut


def _unavailable(entry: RealDataset, cause: str) -> Unavailable:
    return Unavailable(
        doubt(
            "dataset-unavailable",
            "There is no sound copy of {file}, and {cause}. Get it from {url} and put it in "
            "{folder}, or in a folder named by TRAFFICLAB_DATA. The synthetic datasets need no "
            "download.",
            file=entry.file,
            cause=cause,
            url=entry.url,
            folder=cache_folder(),
        )
    )


class _Bar:
    """The part of tqdm that pooch drives."""

    def __init__(self, progress: Progress) -> None:
        self.progress, self.total, self.done = progress, 0, 0

    def update(self, amount: int) -> None:
        self.done += amount
        self.progress(self.done / max(self.total, self.done, 1), "Downloading")

    def reset(self) -> None:
        self.done = 0

    def close(self) -> None:
        self.progress(1.0, "Downloaded")
