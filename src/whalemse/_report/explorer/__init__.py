"""The part of a run's report that the reader steers. Its scripts are in `templates/explorer`."""
