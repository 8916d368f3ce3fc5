"""Finding players and games, and the files that they depend on."""
