"""Fit files, validated and turned into least-squares problems."""
