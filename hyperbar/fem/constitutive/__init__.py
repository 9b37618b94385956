"""What the material does at a quadrature point."""
