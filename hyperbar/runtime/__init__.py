"""Ranks, launchers, memory and limits."""
