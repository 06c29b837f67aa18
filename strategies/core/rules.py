"""The rules under `select`, which choose the assets that an allocator then sees."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, Field, PlainSerializer, ValidationInfo, model_validator

from ...datasets.errors import InputError, unknown_name
from ...datasets.spec import Spec, mistake
from ..compiled import Flags
from .roles import NeedsHistory, WatchesByName, within
from .signal import AnySignal, name_of, scores_in, scores_of
from .tables import DatedRows
from .window import Window


class Scored(Spec, NeedsHistory):
    """Acts on a signal's scores."""

    by: AnySignal = Field(description="The signal, as in {use: momentum, months: 12}.")

    def lacks(self, window: Window) -> str | None:
        return (
            f"no asset has a score by {name_of(self.by)}"
            if np.isnan(scores_in(self.by, window)).all()
            else None
        )

    def check_names(self, assets: Collection[str]) -> None:
        """Raise InputError if it names an asset that is not in the data.

        Parameters
        ----------
        assets
            All assets of the data.
        """
        self.by.check_names(assets)


class Rule(Scored):
    """Chooses some of a window's assets. One without a score is never chosen."""

    key: ClassVar[str] = ""

    def chooses(self, window: Window) -> Flags:
        """Whether each of `window.assets` is chosen.

        Parameters
        ----------
        window
            The assets that earlier rules have left.
        """
        raise NotImplementedError


class _Ranked(Rule):
    highest_first: ClassVar[bool]

    count: int | None = Field(default=None, ge=1, description="How many to choose.")
    share: float | None = Field(
        default=None,
        gt=0,
        le=1,
        description="Or this share of those with a score: rounded down, but one at least.",
    )

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if (self.count is None) == (self.share is None):
            raise mistake("Give either count, as in count: 4, or share, as in share: 0.5.")
        return self

    def chooses(self, window: Window) -> Flags:
        scores = scores_in(self.by, window)
        scored = len(scores) - int(np.count_nonzero(np.isnan(scores)))
        self._note_few_scores(window, scored)
        keys = -scores if self.highest_first else scores
        is_sorted = window.assets == tuple(sorted(window.assets))
        order = keys.argsort(kind="stable") if is_sorted else np.lexsort((np.array(window.assets), keys))
        chosen = np.zeros(len(scores), dtype=np.bool_)
        chosen[order[: self.chosen_of(scored)]] = True
        return chosen

    def _note_few_scores(self, window: Window, scored: int) -> None:
        offered = len(window.assets)
        chosen = self.chosen_of(scored)
        wanted = self.chosen_of(offered)
        # A share is of those with a score, so it is short only where most have none.
        if chosen < wanted and (self.count or 2 * scored < offered):
            window.note(
                f"{self.key} chose {chosen} in place of {wanted}, as {offered - scored} of {offered} assets have no "
                f"score by {name_of(self.by)}.{self._table_advice()}"
            )

    def _table_advice(self) -> str:
        if any(within(self.by, DatedRows)):
            return " Only a table's latest row counts: repeat in it the scores that still hold."
        return ""

    def chosen_of(self, scored: int) -> int:
        """How many it chooses.

        Parameters
        ----------
        scored
            How many assets have a score.
        """
        # 0.29 * 100 is just under 29.
        return min(self.count or max(int((self.share or 0) * scored + 1e-9), 1), scored)


class Top(_Ranked):
    """The assets with the highest scores. Ties go by name.

    Examples
    --------
    >>> Top(count=4, by={"use": "momentum", "months": 6}).count
    4
    """

    key = "top"
    highest_first = True


class Bottom(_Ranked):
    """The assets with the lowest scores. Ties go by name."""

    key = "bottom"
    highest_first = False


class Threshold(Scored, WatchesByName):
    """Compares each score with a level, or with one asset's score."""

    level: float = Field(default=0.0, description="The score to exceed.")
    asset: str | None = Field(default=None, description="Or the asset whose score is to be exceeded.")

    def model_post_init(self, context: Any, /) -> None:
        if self.asset is None:
            self.by.check_level(self.level)
        elif self.level:
            raise mistake("Give either level or asset.", "level")

    def watched_by_name(self) -> Collection[str]:
        return () if self.asset is None else (self.asset,)

    def lacks(self, window: Window) -> str | None:
        if np.isnan(self._hurdle(window)):
            return f"{self.asset} has no score by {name_of(self.by)}"
        return super().lacks(window)

    def passes(self, window: Window) -> Flags:
        """Whether each of `window.assets` is above the level.

        Parameters
        ----------
        window
            The assets to score.
        """
        hurdle = self._hurdle(window)
        if np.isnan(hurdle):
            window.note(f"{self.asset} has no score, so no asset is above it.")
        return scores_in(self.by, window) > hurdle

    def _hurdle(self, window: Window) -> float:
        return self.level if self.asset is None else scores_of(self.by, [self.asset], window).item()


class Above(Threshold, Rule):
    """The assets whose score is above a level, or above that of one asset."""

    key = "above"

    def chooses(self, window: Window) -> Flags:
        return self.passes(window)


RULES: dict[str, type[Rule]] = {kind.key: kind for kind in (Top, Bottom, Above)}


def require_in_data(key: str, named: Collection[str], assets: Collection[str]) -> None:
    for asset in named:
        if asset not in assets:
            raise InputError(f"{key}: {unknown_name('asset', asset, assets)}")


def _parse(given: Any, info: ValidationInfo) -> Any:
    if isinstance(given, Rule):
        return given
    if not isinstance(given, Mapping) or len(given) != 1:
        raise mistake(
            "A rule is one name with its settings, as in '- top: {count: 4, by: {use: trend, months: 6}}'."
        )
    ((key, settings),) = given.items()
    if key not in RULES:
        raise mistake(unknown_name("rule", key, RULES), str(key))
    return RULES[key].model_validate(settings, context=info.context)


def _describe(rule: Rule) -> dict[str, Any]:
    return {rule.key: rule.model_dump(mode="json", by_alias=True)}


AnyRule = Annotated[Rule, BeforeValidator(_parse), PlainSerializer(_describe)]
