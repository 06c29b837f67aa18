"""How much of each strategy's return the factors explain."""

from collections.abc import Iterator

import pandas as pd

from ...backtest.robustness.factors import ALPHA, RISK_FREE
from ...backtest.statistics.sentences import in_words
from ..exhibits import Column, Table
from ..study import Study
from .columns import columns
from .tables import ranked
from .wording import some, who

_LEAST_GAP = 0.0005  # less rounds to nothing in the table of alphas


def factors_answer(study: Study, dataset: str) -> Iterator[str]:
    if "factors" not in study.tables:
        return
    terms = study.main("factors", dataset)
    fits = _fits(study, dataset)
    alphas = fits.loc[fits["net_p_value"].notna()]
    said = _verdict(alphas, _factors(terms), study.level)
    gaps = _touched_by_the_gap(fits, study.level)["gap_alpha"].to_dict()
    largest_first = sorted(gaps, key=lambda name: -abs(gaps[name]))
    if gaps:
        said += (
            " That leaves out the yearly alpha that comes only of the gap between the backtest's cash rate and "
            f"{RISK_FREE}: {some([f'{gaps[name]:+z.2%} for {name}' for name in largest_first])}."
        )
    yield said


def _fits(study: Study, dataset: str) -> pd.DataFrame:
    """By strategy and best first, with the `estimate` and `p_value` of the whole alpha."""
    terms = study.main("factors", dataset).set_index("strategy")
    fits = study.main("factor_fit", dataset).set_index("strategy").join(terms.loc[terms["term"] == ALPHA])
    return fits.reindex(pd.Index(ranked(study, dataset)["strategy"], name="strategy"))


def _touched_by_the_gap(fits: pd.DataFrame, level: float) -> pd.DataFrame:
    """Those in whose alpha it shows, or whose verdict it would change."""
    differs = (fits["p_value"] <= level) != (fits["net_p_value"] <= level)
    return fits.loc[differs | (fits["gap_alpha"].abs() >= _LEAST_GAP)]


def _verdict(alphas: pd.DataFrame, factors: list[str], level: float) -> str:
    if alphas.empty:
        return "No strategy has an alpha that could be tested."
    clear = alphas.loc[alphas["net_p_value"] <= level].sort_values("net_p_value", kind="stable")
    parts = [
        f"{who(names, 'has', 'have')} a {sign} alpha"
        for sign, rows in (("positive", clear["net_alpha"] > 0), ("negative", clear["net_alpha"] < 0))
        if (names := clear.loc[rows].index.tolist())
    ]
    each = ", each tested on its own" * (len(alphas) > 1)
    return (
        f"Allowing for {in_words(factors)}, {' and '.join(parts) or 'no strategy has an alpha'} "
        f"beyond luck, at the {100 * level:g}% level{each}."
    )


def factor_tables(study: Study, dataset: str) -> Iterator[Table]:
    if "factors" not in study.tables:
        return
    terms = study.main("factors", dataset)
    fits = _fits(study, dataset)
    rows = fits.loc[:, ["r_squared"]]
    shown = columns("strategy")
    # A factor may have any name, so the keys are positions.
    for position, term in enumerate([ALPHA, *_factors(terms)]):
        own = terms.loc[terms["term"] == term].set_index("strategy")
        rows = rows.assign(**{f"estimate{position}": own["estimate"], f"t{position}": own["t_statistic"]})
        label, form = ("Alpha", ".1%") if term == ALPHA else (term, ".2f")
        shown += [Column(f"estimate{position}", label, form), Column(f"t{position}", "t", ".1f")]
    fit = fits.sort_values("periods", ascending=False).iloc[0]
    caption = (
        f"{fit['periods']:,.0f} {fit['frequency']} returns over {fit['over']}, from {fit['first']:%Y-%m-%d} to "
        f"{fit['last']:%Y-%m-%d}. Alpha is yearly. Each t is the Newey-West t-statistic of the figure to its left."
    )
    yield Table("Factor regression", caption, rows.reset_index(), [*shown, Column("r_squared", "R2", ".2f")])
    if len(touched := _touched_by_the_gap(fits, study.level)):
        yield _gaps(touched)


def _gaps(fits: pd.DataFrame) -> Table:
    caption = (
        f"Cash earns, and a loan costs, the backtest's cash rate, but alpha is measured over {RISK_FREE}. "
        f"Only the rest counts in the verdict. Set cash_rate to {RISK_FREE}'s rates to close the gap."
    )
    shown = [
        *columns("strategy"),
        Column("estimate", "Alpha", ".2%"),
        Column("gap_alpha", "From the gap", ".2%"),
        Column("net_alpha", "The rest", ".2%"),
        Column("net_t_statistic", "t", ".1f"),
    ]
    return Table("Alpha and the cash rate", caption, fits.reset_index(), shown)


def _factors(terms: pd.DataFrame) -> list[str]:
    return [term for term in dict.fromkeys(terms["term"]) if term != ALPHA]
