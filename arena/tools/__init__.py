"""Tools that play matches outside a run: compare, replay, play by hand and trials."""
