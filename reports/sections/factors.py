"""How much of each strategy's return the factors explain."""

from collections.abc import Iterator

import pandas as pd

from ...backtest.robustness.factors import ALPHA, RISK_FREE
from ...backtest.statistics.sentences import in_words
from ..exhibits import Column, Table
from ..study import Study
from .columns import columns
from .tables import ranked
from .wording import who


def factors_answer(study: Study, dataset: str) -> Iterator[str]:
    if "factors" not in study.tables:
        return
    terms = study.main("factors", dataset)
    alphas = terms.loc[(terms["term"] == ALPHA) & terms["p_value"].notna()]
    if alphas.empty:
        yield "No strategy has an alpha that could be tested."
        return
    clear = alphas.loc[alphas["p_value"] <= study.level].sort_values("p_value", kind="stable")
    parts = [
        f"{who(names, 'has', 'have')} a {sign} alpha"
        for sign, rows in (("positive", clear["estimate"] > 0), ("negative", clear["estimate"] < 0))
        if (names := clear.loc[rows, "strategy"].tolist())
    ]
    each = ", each tested on its own" * (len(alphas) > 1)
    yield (
        f"Allowing for {in_words(_factors(terms))}, {' and '.join(parts) or 'no strategy has an alpha'} "
        f"beyond luck, at the {100 * study.level:g}% level{each}."
    )


def factor_tables(study: Study, dataset: str) -> Iterator[Table]:
    if "factors" not in study.tables:
        return
    terms = study.main("factors", dataset)
    order = pd.Index(ranked(study, dataset)["strategy"], name="strategy")
    fits = study.main("factor_fit", dataset).set_index("strategy").reindex(order)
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
    if fit["over"] == RISK_FREE:
        caption += f" Where the backtest's cash earns less than {fit['over']}, holding it lowers alpha."
    yield Table("Factor regression", caption, rows.reset_index(), [*shown, Column("r_squared", "R2", ".2f")])


def _factors(terms: pd.DataFrame) -> list[str]:
    return [term for term in dict.fromkeys(terms["term"]) if term != ALPHA]
