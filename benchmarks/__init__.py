"""Speed and memory, measured side by side in one run. Run it with `make bench`."""
