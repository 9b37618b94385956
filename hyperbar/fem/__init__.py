"""Meshes, weak forms, assembly and fields: the only DOLFINx calls."""
