"""A study in its folder: planning it, running it, and carrying on with it."""
