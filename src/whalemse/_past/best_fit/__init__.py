"""Unknowns that are fitted to estimates, tags and ages, and refitted to resampled data."""
