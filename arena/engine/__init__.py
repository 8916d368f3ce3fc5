"""Runs a tournament: finds the matches that are missing, plays them, and stores the results."""
