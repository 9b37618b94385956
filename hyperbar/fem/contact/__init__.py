"""Contact of the body's surface with rigid tools and with itself, and ties between its parts."""
