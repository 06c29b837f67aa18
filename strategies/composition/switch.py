"""One strategy or another, by what some watched assets do."""

from collections.abc import Collection, Iterable
from typing import Annotated, Any

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

from ...datasets.errors import unknown_name
from ...datasets.spec import mistake
from ..core.base import STRATEGIES, Strategy
from ..core.registry import AnyStrategy
from ..core.roles import WatchesByName
from ..core.scope import AssetNames
from ..core.signal import AnySignal, name_of, scores_of
from ..core.window import Window
from .mixture import Mixture


class Switch(Mixture, WatchesByName):
    """Move capital from one strategy to another as watched assets turn down.

    `risk_off` gets the share of the `watch` assets whose score is not above `level`, and `risk_on` the rest: the
    canary rule of Keller and Keuning (2018).

    Examples
    --------
    >>> Switch(watch=["EEM"], by={"use": "momentum", "months": 12}, risk_on="mca").risk_off is None
    True
    """

    key = "switch"

    watch: Annotated[AssetNames, Field(min_length=1)] = Field(description="The assets whose scores decide.")
    by: AnySignal = Field(description="The signal, as in {use: momentum, months: 12}.")
    level: float = Field(default=0.0, description="The score that a watched asset must exceed.")
    any: bool = Field(default=False, description="One asset at or below the level moves all of the capital.")
    risk_on: AnyStrategy = Field(description="The strategy for good times.")
    risk_off: AnyStrategy | None = Field(default=None, description="The one for bad times. Cash by default.")

    @field_validator("risk_on", "risk_off", mode="before")
    @classmethod
    def _read_plain_words(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, str) or given in STRATEGIES:
            return given
        if given == "cash" and info.field_name == "risk_off":
            return None
        hint = f"To hold one asset, write {{use: fixed, weights: {{{given}: 1}}}}."
        raise mistake(f"{unknown_name('strategy', given, STRATEGIES)} {hint}")

    def model_post_init(self, context: Any, /) -> None:
        super().model_post_init(context)
        self.by.check_level(self.level)

    def shares(self, window: Window) -> Iterable[tuple[float, Strategy]]:
        scores = scores_of(self.by, self.watched_by_name(), window)
        if unscored := self._unscored(scores):
            window.note(f"switch: {unscored} has no score, which counts as not above the level.")
        off = float(np.mean(~(scores > self.level)))
        off = float(off > 0) if self.any else off
        yield 1 - off, self.risk_on
        if self.risk_off is not None:
            yield off, self.risk_off

    def watched_by_name(self) -> Collection[str]:
        return tuple(dict.fromkeys(self.watch))

    def lacks(self, window: Window) -> str | None:
        if unscored := self._unscored(scores_of(self.by, self.watched_by_name(), window)):
            return f"{unscored}, which it watches, has no score by {name_of(self.by)}"
        return super().lacks(window)

    def check_names(self, assets: Collection[str]) -> None:
        super().check_names(assets)
        self.by.check_names(assets)

    def _unscored(self, scores: Iterable[float]) -> str | None:
        pairs = zip(self.watched_by_name(), scores, strict=True)
        return next((asset for asset, score in pairs if np.isnan(score)), None)
