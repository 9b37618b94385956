"""The hyperbar command."""
