"""How each stored column is headed and formatted, wherever it is shown."""

from ..exhibits import Column

_COLUMNS = (
    Column("strategy", "Strategy"),
    Column("sharpe_rank", "Rank", ".3g", "low", "By Sharpe ratio; 1 is best"),
    Column("cagr", "CAGR", ".1%", "high", "Compound growth a year"),
    Column("volatility", "Volatility", ".1%", "low", "Standard deviation a year"),
    Column(
        "sharpe",
        "Sharpe",
        ".3f",
        "high",
        "Mean return over cash, per unit of volatility, a year",
        hides_ruin=True,
    ),
    Column("sortino", "Sortino", ".2f", "high", "The same, per unit of downside deviation", hides_ruin=True),
    Column("calmar", "Calmar", ".2f", "high", "CAGR over the deepest drawdown"),
    Column("max_drawdown", "Drawdown", ".1%", "high", "The deepest fall from a peak"),
    Column("cvar", "CVaR", ".2%", "high", "The mean of the worst 5% of the returns, per bar"),
    Column("turnover", "Turnover", ",.0%", "low", "Half of what is bought and sold in a year"),
    Column("holdings", "Holdings", ".1f", None, "The mean number of assets held"),
    Column("invested", "Invested", ".0%", None, "Longs plus shorts just after a rebalance, on average"),
    Column("idle", "In cash", ".0%", None, "The mean share in cash over all bars"),
    Column("diversification", "D", ".3f", "high", "The share of volatility that diversification removes"),
    Column("diversification_ratio", "Div. ratio", ".2f", "high", "Choueifaty's diversification ratio"),
    Column("risk_dispersion", "RD", ".3f", "high", "Risk dispersion: 1 if all assets add equal risk"),
    Column("cdi", "CDI", ".3f", "high", "Composite diversification indicator: the mean of D and RD"),
    Column("cdi_rank", "CDI rank", ".1f", "low", "The mean rank over all mixes of D and RD"),
    Column("skewness", "Skewness", ".2f", "high"),
    Column("kurtosis", "Kurtosis", ".1f", "low", "A normal distribution has 3"),
    Column(
        "dimensionality", "Dimensions", ".2f", "high", "The reference asset's excess kurtosis over this one"
    ),
    Column("beta", "Beta", ".2f"),
    Column("alpha", "Alpha", ".1%", "high", hides_ruin=True),
    Column("tracking_error", "Tracking error", ".1%"),
    Column("information_ratio", "Information ratio", ".2f", "high", hides_ruin=True),
    Column(
        "up_capture", "Up capture", ".0%", None, "Its return over the benchmark's, on the bars when that rose"
    ),
    Column("down_capture", "Down capture", ".0%", None, "The same, on the bars when the benchmark fell"),
    Column("seconds", "Seconds", ".2f", None, "Spent deciding"),
    Column(
        "diversification_efficiency", "Diversification efficiency", ".2f", "low", "The mean rank by CDI rank"
    ),
    Column("sharpe_low", "Low", ".2f"),
    Column("sharpe_median", "Median Sharpe", ".2f", "high"),
    Column("sharpe_high", "High", ".2f"),
    Column("difference", "Difference", ".3f", None, "This Sharpe ratio less the benchmark's"),
    Column("difference_low", "Low", ".2f"),
    Column("difference_high", "High", ".2f"),
    Column("p_value", "p", ".4f"),
    Column("p_adjusted", "p adjusted", ".4f", None, "Allowing for all tests against the benchmark"),
    Column("p_versus_best", "p vs first", ".4f", None, "Allowing for every pair of strategies"),
    Column(
        "detectable_difference", "Detectable", ".2f", None, "The true difference found four times in five"
    ),
    Column(
        "volatility_ratio", "Ratio", ".2f", None, "The volatility over cash, as a multiple of the benchmark's"
    ),
    Column(
        "volatility_p_adjusted", "p adjusted", ".4f", None, "Allowing for all tests against the benchmark"
    ),
    Column("verdict", "Against benchmark"),
    Column(
        "deflated_sharpe", "Deflated Sharpe", ".1%", None, "Confidence in a Sharpe ratio above selection's"
    ),
    Column("depth", "Depth", ".1%", None, "From the peak to the trough"),
    Column("recovery", "Recovered"),
    Column("days", "Days", ",.0f", None, "Calendar days below the peak"),
    Column("mean_rank", "Mean rank", ".2f", "low"),
    Column("first_rate", "First", ".0%", "high", "The share of draws in which it ranks first"),
    Column("win_rate", "Beats benchmark", ".0%", "high", "The share of draws in which it ranks above it"),
    Column("compared", "Compared", ",.0f", None, "The draws in which it and the benchmark both took a risk"),
)
_BY_KEY = {column.key: column for column in _COLUMNS}


def columns(*keys: str) -> list[Column]:
    """One that is not listed above is text, headed by its key."""
    return [_BY_KEY.get(key) or Column(key, key.capitalize()) for key in keys]
