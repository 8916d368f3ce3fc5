"""Matches that someone follows: replays, play by hand, and the trials of `check`."""
