"""Checks a backtest, and runs it."""
