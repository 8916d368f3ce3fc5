"""Decide who meets whom, and in what order: round robins, groups, Swiss rounds and knockouts."""
