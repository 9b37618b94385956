"""The decks of Abaqus and CalculiX."""
