"""Tables, standings and ratings, made from a store."""
