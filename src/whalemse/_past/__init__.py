"""How the stocks got to year 0: a given depletion, a solved history, a drawn start, or a fit to data."""
