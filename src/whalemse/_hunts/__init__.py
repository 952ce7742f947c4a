"""Hunts: their need, their cycle and their procedure; and the removals that no one manages."""
