"""Covariance estimators: ours, and those built from skfolio's classes."""
