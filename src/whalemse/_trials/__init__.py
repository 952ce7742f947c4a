"""Trials: hypotheses about a stock, as data."""
