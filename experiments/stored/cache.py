"""Finished work on disk, found by the content of the data, the settings and the code."""

import hashlib
import os
import pickle
import shutil
import time
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...backtest.market.prices import Market
from ...datasets import cache_folder
from ...strategies.compiled import Ints
from ..plugins.loading import Plugin
from .versions import code_digest

_KEPT_SECONDS = 30 * 24 * 3600
_CHECKSUM_BYTES = 32


class DiskCache:
    """One file a part, in one folder for each table of prices and version of the code.

    A file appears whole or not at all, so killed and simultaneous runs do no harm. It starts with a checksum of its
    name and content, so a damaged one is computed again.
    """

    def __init__(self, plugins: Sequence[Plugin], notify: Callable[[str], None]) -> None:
        self.loaded = 0
        self.saved = 0
        self._root = cache_folder() / "work"
        self._code = code_digest()
        self._notify = notify
        self._writable = True
        self._folders: dict[str, Path] = {}
        for plugin in plugins:
            if plugin.hidden_input:
                notify(f"What {plugin.path.name} defines is not cached: {plugin.hidden_input}.")

    def load(self, market: Market, key: str, piece: Ints) -> Any:
        path = self._path(market, key, piece)
        try:
            data = path.read_bytes()
        except OSError:
            return None
        checksum, payload = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
        if checksum != _checksum(path, payload):
            return None
        self.loaded += 1
        return pickle.loads(payload)

    def save(self, market: Market, key: str, piece: Ints, part: Any) -> None:
        if not self._writable:
            return
        path = self._path(market, key, piece)
        payload = pickle.dumps(part, pickle.HIGHEST_PROTOCOL)
        partial = path.with_suffix(f".{uuid.uuid4().hex}")
        try:
            partial.write_bytes(_checksum(path, payload) + payload)
            partial.replace(path)
            self.saved += 1
        except OSError as error:
            self._writable = False
            with suppress(OSError):
                partial.unlink()
            self._notify(f"Nothing more is cached, as {self._root} cannot be written: {error.strerror}.")

    def drop_unused(self) -> None:
        """Delete the folders that no run has used for 30 days."""
        with suppress(OSError):
            for folder in self._root.iterdir():
                if time.time() - folder.stat().st_mtime > _KEPT_SECONDS:
                    shutil.rmtree(folder, ignore_errors=True)

    def _path(self, market: Market, key: str, piece: Ints) -> Path:
        return self._folder(market) / hashlib.sha256(key.encode() + piece.tobytes()).hexdigest()[:40]

    def _folder(self, market: Market) -> Path:
        if market.digest not in self._folders:
            folder = self._folders[market.digest] = self._root / f"{market.digest[:24]}-{self._code[:24]}"
            with suppress(OSError):  # `save` reports it
                folder.mkdir(parents=True, exist_ok=True)
                os.utime(folder)
        return self._folders[market.digest]


def _checksum(path: Path, payload: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + payload).digest()
