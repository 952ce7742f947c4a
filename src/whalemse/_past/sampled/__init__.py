"""Stocks whose biology, K and initial size are sampled together from their posterior, as gray whales are."""
