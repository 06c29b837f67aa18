"""The searches of Barkhagen et al. on its large problem (section 4.3), each by itself, and ours beside them."""

from collections.abc import Iterator

import numpy as np

from ...reports.charts import Trace, chart
from ...reports.exhibits import Figure
from ...reports.pages.paper import Claim, Verdict
from ...strategies import minimize_kurtosis
from ...strategies.compiled import Floats
from ...strategies.kurtosis.langevin import follow_paths
from ...strategies.kurtosis.local import FINE, FINE_ITERATIONS, polish
from ...strategies.kurtosis.objective import KurtosisObjective, evaluate, workspace
from ...strategies.kurtosis.problem import Problem
from .claims import NOT_IN_THE_PAPER, Findings, Options, holds
from .kurtosis_problems import LARGE, holds_equally, homogeneous

_STEP_SIZE = 0.01
_NOISE = 0.1
# Our copy of the paper lacks its numbers of paths and steps.
_PATHS = 8
_STEPS = 10_000
_SEEDS = 10
_STARTS = 100
_GLD = "the paper's GLD"
_NO_STEPS = "the same without Langevin steps"
_INTERIOR = "an interior-point solver"
_OURS = "our default search"

Ends = dict[str, list[Floats]]


def searches(options: Options) -> Findings:
    moments = homogeneous(LARGE)
    objective = Problem.of(moments).objective
    scale = 10 if options.full else 1
    seeds = range(options.seed, options.seed + scale * _SEEDS)
    starts = np.random.default_rng(options.seed).dirichlet(np.ones(LARGE), scale * _STARTS)
    ends = {
        _GLD: [_papers_gld(objective, _STEPS, seed) for seed in seeds],
        _NO_STEPS: [_papers_gld(objective, 0, seed) for seed in seeds],
        _INTERIOR: [_interior_point(objective, start) for start in starts],
        _OURS: [np.asarray(minimize_kurtosis(moments, seed=seed).weights) for seed in seeds],
    }
    return Findings(list(_claims(ends)), [_held_chart(ends)])


def _papers_gld(objective: KurtosisObjective, steps: int, seed: int) -> Floats:
    """Langevin paths and a local solver, without our moves that add, drop and swap assets."""
    random = np.random.default_rng(seed)
    ends = random.standard_exponential((_PATHS, LARGE))
    best = ends[follow_paths(objective, ends, steps, _STEP_SIZE, _NOISE / LARGE, random).argmin()]
    polish(objective, best, FINE, FINE_ITERATIONS)
    return best


def _interior_point(objective: KurtosisObjective, start: Floats) -> Floats:
    from scipy.optimize import Bounds, LinearConstraint, minimize

    work = workspace(objective)

    def value_and_gradient(weights: Floats) -> tuple[float, Floats]:
        gradient = np.empty(LARGE)
        return evaluate(objective, weights, gradient, work), gradient

    return minimize(
        value_and_gradient,
        start,
        jac=True,
        method="trust-constr",
        bounds=Bounds(0, 1, keep_feasible=True),
        constraints=LinearConstraint(np.ones(LARGE), 1, 1),
    ).x


def _claims(ends: Ends) -> Iterator[Claim]:
    found = {name: sum(holds_equally(end, LARGE - 1) for end in each) for name, each in ends.items()}
    seeds = len(ends[_GLD])
    yield holds(
        f"The paper's GLD finds equal weights on {LARGE - 1} of {LARGE} assets",
        "found",
        f"found with {found[_GLD]} of {seeds} seeds; without Langevin steps, with {found[_NO_STEPS]}",
        found[_GLD] == seeds and 2 * found[_NO_STEPS] < seeds,
        tolerance="with every seed, where the same starts without steps mostly fail",
        note=(
            f"At the paper's step and noise, with {_PATHS} paths of {_STEPS:,} steps. The local solver finishes "
            "each path's best point, where the paper finishes only the best of all."
        ),
    )
    stuck = sum(holds_equally(end, LARGE) for end in ends[_INTERIOR])
    yield holds(
        f"From random starts, an interior-point solver ends at equal weights on all {LARGE} assets",
        "from every start",
        f"from {stuck} of {len(ends[_INTERIOR])} starts; it finds the optimum from {found[_INTERIOR]}",
        stuck == len(ends[_INTERIOR]),
        tolerance="from every start, each weight to 0.001",
        if_not="Two interior-point solvers need not take the same path.",
        note="SciPy's trust-constr on our kurtosis and gradient, in place of MATLAB's solver.",
    )
    yield holds(
        "Our default search, with short paths and moves that add, drop and swap assets, finds that optimum",
        NOT_IN_THE_PAPER,
        f"found with {found[_OURS]} of {seeds} seeds",
        found[_OURS] == seeds,
        tolerance="with every seed",
        if_so=Verdict.BEYOND,
    )


def _held_chart(ends: Ends) -> Figure:
    held = {name: np.count_nonzero(np.array(each) > 1e-3, axis=1) for name, each in ends.items()}
    sizes = list(range(min(counts.min() for counts in held.values()), LARGE + 1))
    traces = [
        Trace(name, sizes, [float(np.mean(counts == size)) for size in sizes], "bars")
        for name, counts in held.items()
    ]
    caption = f"Where each search ends on the problem of {LARGE} assets. The optimum holds {LARGE - 1}."
    return chart(
        "GLD against local search", caption, "Assets held", "Share of the runs", traces, percent_y=True
    )
