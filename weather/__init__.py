"""Weather files, the sun's position at each of their steps, and the Perez sky."""
