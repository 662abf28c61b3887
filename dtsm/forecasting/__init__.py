"""Backtests against the random walk, and their results."""
