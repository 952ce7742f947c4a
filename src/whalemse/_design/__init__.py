"""Tools that search for a better procedure."""
