"""Finds a catalogue file: in ``TRAFFICLAB_DATA``, in the user's cache, or on the network."""

from __future__ import annotations

import os
from pathlib import Path

import pooch

from trafficlab.core.errors import TrafficLabError
from trafficlab.core.progress import Progress
from trafficlab.datasets.real import RealDataset

_TIMEOUT_SECONDS = 20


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
    if folder and (own := Path(folder).expanduser() / entry.file).is_file():
        if pooch.file_hash(own) != entry.sha256:
            raise TrafficLabError(
                f"{own} does not have the catalogue's checksum. Replace it with {entry.url}, "
                "or open it as your own file with tl.load."
            )
        return own
    cached = cache_folder() / entry.file
    if cached.is_file() and pooch.file_hash(cached) == entry.sha256:
        return cached
    if switched_on("TRAFFICLAB_OFFLINE"):
        raise _unavailable(entry, "TRAFFICLAB_OFFLINE forbids a download")
    downloader = pooch.HTTPDownloader(progressbar=_Bar(progress), timeout=_TIMEOUT_SECONDS)
    pooch.get_logger().setLevel("WARNING")
    try:
        pooch.retrieve(entry.url, entry.sha256, entry.file, cached.parent, downloader=downloader)
    except OSError as error:
        raise _unavailable(entry, f"the download failed ({type(error).__name__})") from error
    except ValueError as error:
        raise _unavailable(entry, "the download did not have the right checksum") from error
    return cached


def _unavailable(entry: RealDataset, cause: str) -> Unavailable:
    return Unavailable(
        f"There is no sound copy of {entry.file}, and {cause}. Get it from {entry.url} and put it "
        f"in {cache_folder()}, or in a folder named by TRAFFICLAB_DATA. The synthetic datasets "
        "need no download."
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
