"""Meshes, generated or read from a file, and the parts of them that a case can name."""

from hyperbar.fem.meshes.domain import Domain
from hyperbar.fem.meshes.generated import bar, box
from hyperbar.fem.meshes.loading import load
from hyperbar.fem.meshes.selectors import Box, Plane, Selector

__all__ = ["Box", "Domain", "Plane", "Selector", "bar", "box", "load"]
