"""Checks, findings and repairs of a price table."""
