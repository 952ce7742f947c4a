"""Makes the site from docs/: `make docs`."""
