"""Strategies in; their targets, date by date, out."""
