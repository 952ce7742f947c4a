"""A user's rule as all that it loads: its modules, its data files, and the values that it refers to."""
