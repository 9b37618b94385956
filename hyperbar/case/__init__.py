"""Validated case and fit files."""
