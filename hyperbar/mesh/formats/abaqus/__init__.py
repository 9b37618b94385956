"""The mesh of an Abaqus or CalculiX input deck."""
