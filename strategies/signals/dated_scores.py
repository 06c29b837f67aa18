"""Scores that the user brings."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from pydantic import Field, model_validator

from ...datasets.spec import mistake
from ..compiled import Floats
from ..core.rules import require_in_data
from ..core.signal import Signal
from ..core.tables import DatedTable
from ..core.window import Window


class DatedScores(Signal):
    """The latest row of your own table, on or before each decision date."""

    key = "table"

    scores: DatedTable = Field(description="Dates x assets, as a file or a DataFrame. A blank is no score.")
    allow_absent: bool = Field(default=False, description="Allow scores for assets that are not in the data.")

    @model_validator(mode="before")
    @classmethod
    def _take_a_path(cls, given: Any) -> Any:
        """`{use: table, path: FILE}` is short for `{use: table, scores: {path: FILE}}`."""
        if not isinstance(given, Mapping) or "path" not in given or "scores" in given:
            return given
        own = {key: value for key, value in given.items() if key in cls.model_fields}
        return own | {"scores": {key: value for key, value in given.items() if key not in own}}

    def score(self, window: Window) -> Floats:
        latest = self.scores.latest(window.as_of, window.assets)
        return np.full(len(window.assets), np.nan) if latest is None else latest

    def check_names(self, assets: Collection[str]) -> None:
        if not self.allow_absent:
            require_in_data("table (allow_absent: true lets it pass)", self.scores.assets, assets)

    def check_level(self, level: float) -> None:
        if not (self.scores.values > level).any():
            raise mistake(f"No score in the table is above {level:g}, so nothing could ever pass.", "level")
