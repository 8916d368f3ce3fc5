"""Who meets whom: sets of pairs, and the order in which a tournament names them."""
