"""Many backtests, to learn whether a result lasts."""
