"""The named tables, such as the leaderboard, each built from the stored matches."""
