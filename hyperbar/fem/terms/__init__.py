"""The terms of the equilibrium equations."""
