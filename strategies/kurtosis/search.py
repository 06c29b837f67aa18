"""The long-only, fully invested portfolio of least kurtosis."""

from dataclasses import dataclass
from importlib.util import find_spec
from typing import Annotated, Literal, Self, TypedDict, Unpack

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from ...datasets.errors import InputError
from ...datasets.spec import Spec, keywords_from, mistake, plain_errors
from ..compiled import Floats
from .bernstein import search_with_bernstein
from .langevin import langevin_search
from .linear_bounds import LinearBound, search_best_first
from .problem import Problem, Returns, labelled
from .proof import Proof

Method = Literal["gld", "branch_and_bound"]
BoundName = Literal["bernstein", "sos", "lp1", "lp2", "milp"]

# The most assets that each bound takes.
MOST_ASSETS = {"bernstein": 15, "sos": 32, "lp1": 8, "lp2": 8, "milp": 5}
_LEAST_EIGENVALUE = 1e-10


class KurtosisSettings(Spec):
    """How to search. Branch and bound starts from the Langevin search's answer."""

    method: Method = Field(
        default="gld", description="Langevin search, or a search that certifies its answer."
    )
    paths: int = Field(default=32, ge=1, le=10**8, description="Random starts of the Langevin search.")
    steps: int = Field(
        default=30, ge=0, le=10**8, description="Langevin steps on each path, before it is polished."
    )
    step_size: float = Field(
        default=0.01, gt=0, description="The multiple of the gradient that a step takes."
    )
    noise: float = Field(default=4.0, ge=0, description="A step's noise has the deviation noise / assets.")
    bound: BoundName = Field(
        default="bernstein",
        description=f"Branch and bound's bound. sos reaches {MOST_ASSETS['sos']} assets. "
        "The last three are the paper's, and slow.",
    )
    cuts: int = Field(
        default=1, ge=1, le=10_000, description="Tangent planes an asset, for the bounds lp2 and milp."
    )
    tol: float = Field(
        default=1e-3, ge=1e-8, lt=1, description="The relative gap that branch and bound certifies."
    )
    max_nodes: int = Field(
        default=2_000_000, ge=1, description="The most simplices that branch and bound examines."
    )
    max_iterations: int = Field(
        default=5000, ge=1, le=10**9, description="The most iterations of the solver, for the bound sos."
    )

    @model_validator(mode="after")
    def _check_search(self) -> Self:
        if self.method == "gld":
            self.refuse_changes(("bound", "cuts", "tol", "max_nodes"), "method: branch_and_bound")
        if self.bound not in ("lp2", "milp"):
            self.refuse_changes(("cuts",), "bound: lp2 or milp")
        if self.bound != "sos":
            self.refuse_changes(("max_iterations",), "bound: sos")
        return self

    def refuse_changes(self, keys: tuple[str, ...], needed: str) -> None:
        """A setting that would have no effect is a mistake.

        Parameters
        ----------
        keys
            The fields that must be at their defaults.
        needed
            The setting that would give them an effect, for the message.
        """
        for key in keys:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise mistake(f"{key} has an effect only with '{needed}'. Set that, or leave {key} out.", key)


class KurtosisKeywords(TypedDict, total=False):
    """The fields of `KurtosisSettings` after `method`, for editors."""

    paths: int
    steps: int
    step_size: float
    noise: float
    bound: BoundName
    cuts: int
    tol: float
    max_nodes: int
    max_iterations: int


class _SeededSettings(KurtosisSettings):
    seed: Annotated[int, Field(ge=0)]
    threads: Annotated[int, Field(ge=1)]


@dataclass(frozen=True, eq=False)
class KurtosisResult:
    """The best portfolio found, and what is proven about it.

    Attributes
    ----------
    weights
        Not negative, and summing to one. A Series if the returns were a DataFrame.
    kurtosis
        That of these weights.
    lower_bound
        No portfolio has less. The Langevin search proves only the universal bound, 1.
    certified
        Whether branch and bound closed the gap to `tol`.
    nodes
        Simplices examined. The bound `sos` takes the whole simplex as one.
    history
        The nodes, lower_bound and kurtosis as the search went on.
    """

    weights: Floats | pd.Series
    kurtosis: float
    lower_bound: float
    certified: bool
    nodes: int
    history: pd.DataFrame

    @property
    def gap(self) -> float:
        """The most by which the true minimum can lie below `kurtosis`, as a fraction of it."""
        return 1 - self.lower_bound / self.kurtosis


@keywords_from(KurtosisSettings)
def minimize_kurtosis(
    returns: Returns,
    method: Method = "gld",
    *,
    seed: int = 0,
    threads: int = 1,
    **settings: Unpack[KurtosisKeywords],
) -> KurtosisResult:
    """Minimise `m4(w) / (w'Cw)^2` over weights that are not negative and sum to one.

    Parameters
    ----------
    returns
        Bars x assets, or their `Comoments`. A DataFrame gives weights by label.
    method
        The Langevin search, or branch and bound, which certifies its answer: for up to 32 assets with
        `bound="sos"`.
    seed
        Of the Langevin search.
    threads
        They share its paths.

    Returns
    -------
    KurtosisResult
        The weights, their kurtosis, and what is proven about it.

    References
    ----------
    Barkhagen et al., "Optimising portfolio diversification and dimensionality", sections 3 and 4.

    Examples
    --------
    >>> from manybaskets.strategies import minimize_kurtosis
    >>> returns = [[0.01, 0], [-0.01, 0], [0, 0.01], [0, -0.01]]
    >>> minimize_kurtosis(returns).weights.round(2)
    array([0.5, 0.5])
    """
    with plain_errors():
        run = _SeededSettings(method=method, seed=seed, threads=threads, **settings)
    problem = Problem.of(returns)
    proof = solve(problem, run, run.seed, run.threads)
    nodes, lower_bounds, kurtoses = map(np.array, zip(*proof.history, strict=True))
    return KurtosisResult(
        weights=labelled(problem.weights(proof.shares), returns),
        kurtosis=proof.kurtosis,
        lower_bound=proof.lower_bound,
        certified=method == "branch_and_bound" and proof.certified,
        nodes=proof.nodes,
        history=pd.DataFrame({"nodes": nodes, "lower_bound": lower_bounds, "kurtosis": kurtoses}),
    )


def solve(problem: Problem, settings: KurtosisSettings, seed: int, threads: int) -> Proof:
    if settings.method == "branch_and_bound":
        _require_provable(problem, settings.bound)
    objective = problem.cheapest_objective
    shares, kurtosis = langevin_search(
        objective, settings.paths, settings.steps, settings.step_size, settings.noise, seed, threads
    )
    proof = Proof(objective, shares, kurtosis, settings.tol)
    if settings.method == "gld":
        return proof
    if objective.assets == 1:
        proof.record(1, kurtosis)
    elif settings.bound == "bernstein":
        search_with_bernstein(proof, settings.max_nodes)
    elif settings.bound == "sos":
        from .sos import search_with_squares

        search_with_squares(proof, settings.max_iterations)
        if not proof.certified and objective.assets <= MOST_ASSETS["bernstein"]:
            search_with_bernstein(proof, settings.max_nodes)
    else:
        cuts = 0 if settings.bound == "lp1" else settings.cuts
        search_best_first(proof, LinearBound(objective, cuts, settings.bound == "milp"), settings.max_nodes)
    return proof


def require_within_reach(bound: BoundName, count: int) -> None:
    """Raise InputError if the bound cannot take so many assets, or its solver is not installed."""
    if count > MOST_ASSETS[bound]:
        growth = "with their sixth power" if bound == "sos" else "exponentially"
        other = "" if bound == "sos" else f"'bound: sos', which takes {MOST_ASSETS['sos']}, "
        raise InputError(
            f"Branch and bound with the {bound} bound takes at most {MOST_ASSETS[bound]} assets, not {count}: "
            f"its work grows {growth}. Use {other}the method 'gld', or fewer assets."
        )
    if bound == "sos" and find_spec("scs") is None:
        raise InputError('The bound sos needs the solver SCS. In the checkout, run: pip install ".[sos]"')


def _require_provable(problem: Problem, bound: BoundName) -> None:
    count = len(problem.variable)
    objective = problem.objective
    require_within_reach(bound, count)
    if objective.assets < count or np.linalg.eigvalsh(objective.as_comoments().corr)[0] < _LEAST_EIGENVALUE:
        raise InputError(
            "Branch and bound cannot use a singular covariance: an asset is a copy or a mix of others, or "
            "there are no more returns than assets. Drop that asset, give more returns, or use the method 'gld'."
        )
