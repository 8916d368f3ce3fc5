"""Store a tournament's matches, and turn them into standings, ratings and tables.

From the bottom up: `store` reads and writes SQLite, `standings` sums and ranks the matches,
`pairings` decides who meets next, `tables` builds the named tables, and `view` offers all of that
to the displays. `ratings` holds the mathematics of ratings, and `export` writes tables as text.
"""
