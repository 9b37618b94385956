"""Elements, the named blocks of unknowns, and data at nodes and quadrature points."""
