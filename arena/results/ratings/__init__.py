"""Ratings other than the ranking: Elo, Nash averaging, α-Rank and replicator dynamics."""
