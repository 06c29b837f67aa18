"""Runs work here, on workers or on a cluster."""
