"""The true dynamics of a stock."""
