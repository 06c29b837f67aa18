"""Reproduces Barkhagen et al., "Optimising portfolio diversification and dimensionality"."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...reports.charts import Trace, chart
from ...reports.exhibits import Figure
from ...reports.pages.paper import Claim
from ...strategies import MaxDiv, RiskParity, Window, minimize_kurtosis, portfolio_kurtosis
from ...strategies.compiled import Floats
from .claims import Findings, Options, Paper, holds, matches, unchecked
from .kurtosis_bounds import large_proof, papers_bounds, seven_assets
from .kurtosis_problems import CORRELATIONS, LARGE, homogeneous, toy
from .kurtosis_searches import searches

_TOY_CORRELATIONS = (-0.9, -0.75, -0.5, -0.25, 0, 0.25, 0.5, 0.75, 0.9, 0.9999)
_KURTOSIS = "minimum kurtosis"
_PARITY = "risk parity"
_DIVERSIFIED = "maximum diversification"
_THIRD = 2  # the position of the toy example's independent asset


def toy_example(options: Options) -> Findings:
    third = pd.DataFrame(
        [_third_weights(each, options.seed) for each in _TOY_CORRELATIONS], _TOY_CORRELATIONS
    )
    return Findings(list(_toy_claims(third)), [_toy_chart(third)])


def equal_weights(_: Options) -> Findings:
    curves = {count: _equal_weight_kurtosis(count) for count in (5, LARGE)}
    claim = "Of {} assets, the number with which equal weights have the least kurtosis".format
    because = (
        f"Our copy of the paper lacks this problem's correlation. We chose {CORRELATIONS[5]:g} because it gives 4, so "
        "neither this nor a search or proof that ends there is evidence for the paper."
    )
    return Findings(
        [
            unchecked(claim(5), "4", str(curves[5].argmin() + 1), because=because),
            matches(claim(LARGE), LARGE - 1, curves[LARGE].argmin() + 1, 0),
        ],
        [_curve_chart(curves)],
    )


def _third_weights(correlation: float, seed: int) -> dict[str, float]:
    moments = toy(correlation)
    window = Window.from_moments(cov=moments.cov)
    return {
        _KURTOSIS: float(np.asarray(minimize_kurtosis(moments, seed=seed).weights)[_THIRD]),
        _PARITY: RiskParity().decide(window)[_THIRD],
        _DIVERSIFIED: MaxDiv().decide(window)[_THIRD],
    }


def _equal_weight_kurtosis(count: int) -> Floats:
    moments = homogeneous(count)
    return np.array([portfolio_kurtosis(np.arange(count) <= last, moments) for last in range(count)])


def _toy_claims(third: pd.DataFrame) -> Iterator[Claim]:
    correlations = third.index.to_numpy()
    duplicates = third.iloc[-1]
    for method, limit in ((_KURTOSIS, 0.5), (_DIVERSIFIED, 0.5), (_PARITY, 2**0.5 - 1)):
        claim = f"Toy example: the third asset's weight under {method}, as the other two become duplicates"
        yield matches(claim, limit, duplicates[method], 1e-3, digits=".3f")
    formulas = np.c_[
        np.sqrt(1 + correlations) / (2 + np.sqrt(1 + correlations)), (1 + correlations) / (3 + correlations)
    ]
    miss = np.abs(third.loc[:, [_PARITY, _DIVERSIFIED]].to_numpy() - formulas).max()
    yield holds(
        "Risk parity and maximum diversification follow equations 9 and 10",
        "closed forms",
        f"the largest difference at {len(third)} correlations is {miss:.0e}",
        bool(miss < 1e-9),
        tolerance="1e-9",
    )
    hedged = third.loc[correlations < 0]
    yield holds(
        "Where two assets hedge each other, minimum kurtosis keeps more of the third than maximum diversification",
        "more",
        f"{hedged[_KURTOSIS].iloc[0]:.1%} against {hedged[_DIVERSIFIED].iloc[0]:.1%} at {correlations[0]:g}",
        bool((hedged[_KURTOSIS] > hedged[_DIVERSIFIED]).all()),
        tolerance="at each negative correlation drawn",
    )


def _toy_chart(third: pd.DataFrame) -> Figure:
    return chart(
        "The toy example",
        "The paper's Figure 1. A fair method gives the third asset one half once the other two are the same.",
        "Correlation of the first two assets",
        "Weight of the third",
        [Trace(method, third.index.tolist(), third[method].tolist()) for method in third.columns],
        percent_y=True,
    )


def _curve_chart(curves: dict[int, Floats]) -> Figure:
    traces = [
        Trace(f"correlation {CORRELATIONS[count]:g}", list(range(1, count + 1)), curve.tolist())
        for count, curve in curves.items()
    ]
    caption = "The paper's Figure 9. With the last asset the hedge is so tight that the tails grow again."
    return chart("Kurtosis of equal weights", caption, "Assets held", "Kurtosis", traces)


PAPER = Paper(
    key="kurtosis",
    title="Minimum kurtosis and dimensionality",
    source="Barkhagen et al., Optimising portfolio diversification and dimensionality",
    introduction=(
        "A portfolio is as diversified as its tails are thin, but kurtosis has many local minima. The test "
        "problems have symmetric NIG margins of kurtosis 6 and one correlation for all pairs: "
        f"{', '.join(f'{value:g} for {count} assets' for count, value in CORRELATIONS.items())}. Only the last is "
        "known to be the paper's. The paper simulates its co-moments, and ours are exact, by quadrature."
    ),
    parts=(toy_example, equal_weights, searches, papers_bounds, seven_assets, large_proof),
)
