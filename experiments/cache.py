"""Finished work on disk, found by the content of the data, the settings and the code."""

import hashlib
import json
import os
import pickle
import shutil
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..backtest.market import Market
from ..datasets import cache_folder
from ..strategies import Step, Strategy
from ..strategies.compiled import Ints
from ..strategies.registry import describe
from .plugins import Plugin
from .versions import code_digest

_KEPT_SECONDS = 30 * 24 * 3600
_CHECKSUM_BYTES = 32
# How a value that YAML cannot hold stands in a description.
_PYTHON_OBJECT = '{"object":'


class DiskCache:
    """One file a part, in one folder for each table of prices and version of the code.

    A file appears whole or not at all, so killed and simultaneous runs do no harm. It starts with a checksum of its
    name and content, so a damaged one is computed again.
    """

    def __init__(self, plugins: Sequence[Plugin], notify: Callable[[str], None]) -> None:
        self.loaded, self.saved = 0, 0
        self._root, self._code = cache_folder() / "work", code_digest()
        self._plugins, self._notify, self._writable = plugins, notify, True
        self._identities: dict[int, tuple[Strategy, str]] = {}
        self._folders: dict[str, Path] = {}

    def load(self, market: Market, work: str, strategy: Strategy, piece: Ints) -> Any:
        if not self._knows_the_code(work, strategy):
            return None
        path = self._path(market, work, strategy, piece)
        try:
            data = path.read_bytes()
        except OSError:
            return None
        checksum, payload = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
        if checksum != _checksum(path, payload):
            return None
        self.loaded += 1
        return pickle.loads(payload)

    def save(self, market: Market, work: str, strategy: Strategy, piece: Ints, part: Any) -> None:
        if not self._writable or not self._knows_the_code(work, strategy):
            return
        path, payload = self._path(market, work, strategy, piece), pickle.dumps(part, pickle.HIGHEST_PROTOCOL)
        partial = path.with_suffix(f".{uuid.uuid4().hex}")
        try:
            partial.write_bytes(_checksum(path, payload) + payload)
            partial.replace(path)
            self.saved += 1
        except OSError as error:
            self._writable = False
            self._notify(f"Nothing more is cached, as {self._root} cannot be written: {error.strerror}.")

    def drop_unused(self) -> None:
        """Delete the folders that no run has used for 30 days."""
        with suppress(OSError):
            for folder in self._root.iterdir():
                if time.time() - folder.stat().st_mtime > _KEPT_SECONDS:
                    shutil.rmtree(folder, ignore_errors=True)

    def _knows_the_code(self, work: str, strategy: Strategy) -> bool:
        """False for a class, function or estimator from the caller's own Python, whose edits no key would show."""
        keys = {key for plugin in self._plugins for key in plugin.keys}
        return _PYTHON_OBJECT not in work + self._identity(strategy) and all(
            type(part).__module__.startswith("manybaskets.") or vars(type(part)).get("key") in keys
            for part in _strategies_and_steps(strategy)
        )

    def _path(self, market: Market, work: str, strategy: Strategy, piece: Ints) -> Path:
        key = hashlib.sha256(f"{work}\n{self._identity(strategy)}\n".encode() + piece.tobytes())
        return self._folder(market) / key.hexdigest()[:40]

    def _folder(self, market: Market) -> Path:
        if market.digest not in self._folders:
            folder = self._folders[market.digest] = self._root / f"{market.digest[:24]}-{self._code[:24]}"
            with suppress(OSError):  # `save` reports it
                folder.mkdir(parents=True, exist_ok=True)
                os.utime(folder)
        return self._folders[market.digest]

    def _identity(self, strategy: Strategy) -> str:
        """The parameters, and the code of each plugin that the strategy, its parts or its steps come from."""
        if id(strategy) not in self._identities:
            text = json.dumps(describe(strategy))
            used = [
                plugin.digest
                for plugin in self._plugins
                if any(json.dumps(key) in text for key in plugin.keys)
            ]
            # Holding the strategy keeps its id from being given to another.
            self._identities[id(strategy)] = strategy, text + "".join(used)
        return self._identities[id(strategy)][1]


def _strategies_and_steps(value: Any) -> Iterator[Strategy | Step]:
    if isinstance(value, Strategy | Step):
        yield value
        value = [getattr(value, field) for field in type(value).model_fields]
    if isinstance(value, list | tuple):
        for item in value:
            yield from _strategies_and_steps(item)


def _checksum(path: Path, payload: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + payload).digest()
