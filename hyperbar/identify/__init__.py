"""Test data in, residuals for least squares out."""
