"""Stocks: their dynamics, what happens to them over time, and where they are."""
