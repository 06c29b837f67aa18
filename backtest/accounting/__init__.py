"""Targets in; returns out, by a ledger of weights or one of orders."""
