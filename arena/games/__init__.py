"""The games: their rules, their referees, and the feedback that players receive."""
