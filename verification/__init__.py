"""The long checks against theory, the plain twins and the papers. Run them with `make verify`."""
