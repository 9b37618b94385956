"""Kernels, their cache, and the vectors and matrices that they fill."""
