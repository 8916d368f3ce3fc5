"""A run: finding the matches that are missing, having them played, and storing them."""
