"""Store a tournament's description and matches in SQLite, and read every released format."""
