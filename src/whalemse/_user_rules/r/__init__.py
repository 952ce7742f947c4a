"""Rules written in R. They run in R processes, which need base R alone."""
