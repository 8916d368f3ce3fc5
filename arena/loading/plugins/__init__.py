"""Finds and imports users' players and games, and works out which files and code they depend on."""
