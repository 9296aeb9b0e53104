"""The cache's folder: private, bounded, and safe to share between runs."""

import os
import re
import stat
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from almplan.domain.errors import refusal
from almplan.runtime.cache.entries import Entry, decoded, encoded
from almplan.runtime.streams import say

MOST_BYTES = 2_000_000_000
_LEAST_BYTES = 1_000_000  # what a smaller file counts for, which bounds their number too
_ABANDONED_SECONDS = 3600
_OUR_FILE = re.compile(r"[0-9a-f]{64}\.almplan(?P<unfinished>\.\w+\.tmp)?")


@dataclass(frozen=True)
class Store:
    """A fault of the disk never raises: the entry is just not found, or not kept."""

    folder: Path

    @staticmethod
    def chosen() -> "Store | None":
        """As `ALMPLAN_CACHE` says. None if the cache is off."""
        setting = os.environ.get("ALMPLAN_CACHE", "").strip()
        if setting.lower() == "off" or _is_on_a_cluster():
            return None
        if setting and Path(setting).name == setting and setting != "~":
            fix = "Write `off`, or a path such as ./cache, or unset it."
            raise refusal("this is neither off nor a path", fix, "ALMPLAN_CACHE", value=setting)
        try:
            folder = Path(setting) if setting else user_cache_path("almplan", appauthor=False)
            return Store(folder.expanduser().absolute())
        except (RuntimeError, OSError):  # there is no home folder, or no working one
            _say_once(setting or "your home folder", "there is no such folder")
            return None

    def load(self, key: str) -> Entry | None:
        path = self._path(key)
        with suppress(OSError):
            self._require_private()
            status = path.lstat()
            if not (_is_our_own(status) and stat.S_ISREG(status.st_mode)):
                return None
            if status.st_size > MOST_BYTES:
                return None
            with suppress(OSError):
                os.utime(path)  # so that it is the last to go
            return decoded(key, np.fromfile(path, np.uint8).data)
        return None

    def save(self, key: str, entry: Entry) -> None:
        pieces = encoded(key, entry)
        size = sum(map(len, pieces))
        if size > MOST_BYTES:
            return
        with self._saying_faults():
            self.folder.mkdir(0o700, parents=True, exist_ok=True)
            self._require_private()
            path = self._path(key)
            self._make_room(size, path)
            handle, unfinished = tempfile.mkstemp(".tmp", f"{path.name}.", self.folder)
            try:
                with os.fdopen(handle, "wb") as file:
                    file.writelines(pieces)
                Path(unfinished).replace(path)
            finally:
                Path(unfinished).unlink(missing_ok=True)
            self._make_room(size, path)  # another run may have written meanwhile

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.almplan"

    def _require_private(self) -> None:
        if not _is_our_own(self.folder.stat()):
            raise PermissionError("someone else owns it, or can write to it")

    def _make_room(self, size: int, kept: Path) -> None:
        """For a file of this size. The least recently used go first."""
        room, abandoned = MOST_BYTES - max(size, _LEAST_BYTES), time.time() - _ABANDONED_SECONDS
        files = sorted(self._our_files(), key=lambda each: -each[1].st_mtime_ns)
        for path, status, is_unfinished in files:
            if not is_unfinished and path != kept:
                room -= max(status.st_size, _LEAST_BYTES)
            if status.st_mtime < abandoned if is_unfinished else room < 0 and path != kept:
                with suppress(OSError):  # another run has it open, or has deleted it
                    path.unlink()

    def _our_files(self) -> Iterator[tuple[Path, os.stat_result, bool]]:
        for path in self.folder.iterdir():
            with suppress(FileNotFoundError):
                if (name := _OUR_FILE.fullmatch(path.name)) and path.is_file():
                    yield path, path.lstat(), bool(name["unfinished"])

    @contextmanager
    def _saying_faults(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            _say_once(str(self.folder), error.strerror or str(error))


def _is_our_own(status: os.stat_result) -> bool:
    """Windows has no such modes, and keeps a user's cache folder private by itself."""
    return sys.platform == "win32" or (
        status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    )


def _is_on_a_cluster() -> bool:
    """A Dask worker cannot see the user's setting, and its disk is not theirs."""
    with suppress(KeyError, ValueError):
        return sys.modules["distributed"].get_worker() is not None
    return False


@cache
def _say_once(folder: str, cause: str) -> None:
    """Not as a notice of the results, which are the same with any cache or none."""
    say(
        f"Nothing is cached in {folder}: {cause}. Set ALMPLAN_CACHE to another folder, or to `off`."
    )
