"""Procedures: rules that turn observations into limits."""
