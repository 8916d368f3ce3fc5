"""Tools that play matches outside a run: comparisons, replays, play by hand and trials."""
