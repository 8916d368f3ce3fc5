"""What is kept of a tournament: its records, in SQLite, in every released format."""
