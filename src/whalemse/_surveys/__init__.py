"""Surveys: their schedules and their errors."""
