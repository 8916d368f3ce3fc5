"""Plays one match. Nothing here refers to a particular game or player."""
