"""FEBio's input files."""
