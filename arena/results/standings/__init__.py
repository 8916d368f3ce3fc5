"""From the matches of one setting to its totals and its ranking."""
