"""Results and matches as text in a terminal."""
