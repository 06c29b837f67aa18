"""Fixed shares of several strategies."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from pydantic import Field, ValidationInfo, model_validator

from ...datasets.spec import Spec, mistake
from ...datasets.units import POSITION, warn_of_unit
from ..core.base import Strategy
from ..core.registry import AnyStrategy, parse_strategy
from ..core.roles import AsksEveryPart
from ..core.window import Window
from .mixture import Mixture


class BlendPart(Spec):
    """A strategy with its share. In YAML, `share` stands beside the strategy's own keys."""

    strategy: AnyStrategy = Field(description="Any strategy.")
    share: Annotated[float | None, POSITION] = Field(
        default=None, ge=0, description="Its share of the capital. Equal shares if no part has one."
    )

    @model_validator(mode="wrap")
    @classmethod
    def _take_short_forms(cls, given: Any, validate: Any, info: ValidationInfo) -> Any:
        if isinstance(given, BlendPart) or (
            isinstance(given, Mapping) and "strategy" in given and "use" not in given
        ):
            return validate(given)
        share = None
        if isinstance(given, tuple) and len(given) == 2:
            share, given = given
        elif isinstance(given, Mapping):
            share = given.get("share")
            given = {key: value for key, value in given.items() if key != "share"}
        return validate({"strategy": parse_strategy(given, info), "share": share})


class Blend(Mixture, AsksEveryPart):
    """The sum of several strategies' targets, each times its share. The rest is cash.

    `w = sum_k share_k w_k`. The parts decide on the blend's dates, and their trades are netted.

    Examples
    --------
    >>> blend = Blend(parts=[(0.5, "mca"), {"share": 0.5, "use": "min_var", "lookback": 252}])
    >>> [part.share for part in blend.parts]
    [0.5, 0.5]
    """

    key = "blend"

    parts: tuple[BlendPart, ...] = Field(min_length=1, description="Strategies, each with a share.")

    def model_post_init(self, context: Any, /) -> None:
        super().model_post_init(context)
        given = [part.share for part in self.parts if part.share is not None]
        if 0 < len(given) < len(self.parts):
            raise mistake("Give every part a share, or none for equal shares.", "parts")
        if given and not any(given):
            raise mistake("Every share is 0, so nothing would be held.", "parts")
        if max(given, default=0) <= 1 < round(sum(given), 9):
            warn_of_unit(f"The shares add up to {sum(given):.1%}, so the blend borrows.", "parts")

    def shares(self, window: Window) -> Iterable[tuple[float, Strategy]]:
        equal = 1 / len(self.parts)
        return ((equal if part.share is None else part.share, part.strategy) for part in self.parts)
