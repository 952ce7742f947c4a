"""Parameter sets that fit a stock's data."""
