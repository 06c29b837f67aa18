"""The parameters of HRP and of the subset search, shared by the strategies and `best_subset`."""

from typing import Literal, Self, TypedDict

from pydantic import Field, model_validator

from ...datasets.errors import InputError
from ...datasets.spec import Spec, mistake
from .linkages import Linkage

Split = Literal["variance", "utility"]
Search = Literal["paper", "local", "exhaustive"]

MOST_ASSETS_EXHAUSTED = 26
_SPLIT = "Whether each bisection weighs variance alone (problem 1) or utility (problem 2)."


class HrpSettings(Spec):
    linkage: Linkage = Field(
        default="single", description="How the distance between two clusters is measured."
    )
    split: Split = Field(default="variance", description=_SPLIT)
    risk_aversion: float = Field(
        default=1.0, gt=0, description="The a of the utility w'm - (a / 2) w'Cw, per bar."
    )


class SearchSettings(HrpSettings):
    split: Split = Field(default="utility", description=_SPLIT)
    search: Search = Field(
        default="paper",
        description="paper: greedy, then random. local: then add, drop and swap too. "
        f"exhaustive: every subset of up to {MOST_ASSETS_EXHAUSTED} assets.",
    )
    iterations: int = Field(default=1000, ge=0, le=10**9, description="Subsets that the random search draws.")
    patience: int = Field(
        default=5000, ge=1, description="The local search ends after so many subsets without gain."
    )
    greedy_patience: int | None = Field(
        default=None,
        ge=1,
        description="The greedy search ends after so many stages without gain. The paper's runs them all.",
    )
    min_assets: int = Field(default=1, ge=1, description="The fewest assets to hold.")
    max_assets: int | None = Field(default=None, ge=1, description="The most assets to hold.")

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        if self.max_assets is not None and self.max_assets < self.min_assets:
            raise mistake(f"{self.max_assets} is below min_assets, which is {self.min_assets}.", "max_assets")
        return self

    def sizes(self, count: int) -> range:
        """The sizes allowed for a subset of `count` assets. With too few assets, that is all of them.

        Parameters
        ----------
        count
            The number of assets to choose from.
        """
        return range(min(self.min_assets, count), min(self.max_assets or count, count) + 1)

    def require_enough(self, count: int) -> None:
        """Raise InputError if there are fewer assets than `min_assets`.

        Parameters
        ----------
        count
            The number of assets to choose from.
        """
        if count < self.min_assets:
            raise InputError(f"min_assets is {self.min_assets}, but there are only {count} assets. Lower it.")

    def require_within_reach(self, count: int) -> None:
        """Raise InputError if there are too many assets for the exhaustive search.

        Parameters
        ----------
        count
            The number of assets to choose from.
        """
        if self.search == "exhaustive" and count > MOST_ASSETS_EXHAUSTED:
            raise InputError(
                f"The exhaustive search takes at most {MOST_ASSETS_EXHAUSTED} assets, and there are {count}; "
                "each one more doubles the work. Use 'search: local', or fewer assets."
            )


class SearchKeywords(TypedDict, total=False):
    """The fields of `SearchSettings`, for editors."""

    linkage: Linkage
    split: Split
    risk_aversion: float
    search: Search
    iterations: int
    patience: int
    greedy_patience: int | None
    min_assets: int
    max_assets: int | None
