"""Playing procedures against trials."""
