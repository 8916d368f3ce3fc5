"""Whoever takes a side in a match, wherever their code runs."""
