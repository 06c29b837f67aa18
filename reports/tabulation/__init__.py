"""From backtests to the tables of a Study."""
