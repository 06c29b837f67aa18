"""The ranked comparison on the terminal."""

from .study import Study


def print_study(study: Study) -> None:
    for name in study.datasets:
        rows = study.main("summary", name).sort_values("sharpe_rank")
        print(name)
        print(rows.loc[:, ["strategy", "cagr", "volatility", "sharpe", "max_drawdown", "cdi"]].to_string())
