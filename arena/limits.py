"""Sizes beyond which Arena refuses at once. docs/reference/tournament-file.md lists them."""

TOURNAMENT_FILE_BYTES = 10 * 2**20
DATA_FILE_BYTES = 100 * 2**20
BUNDLE_BYTES = 500 * 2**20
SUBMISSION_BYTES = 100 * 2**20
SUBMISSION_FILES = 5_000
SHEET_CELLS = 20_000_000
TROOPS = 10_000
BATTLEFIELDS = 1_000
LOCATIONS = 10_000
CELLS = 1_000_000
GRAPH_EDGES = 5_000_000
LISTED_EDGES = 5_000
SOLVED_EDGES = 500_000
ROUNDS = 1_000_000_000
ENTRIES = 10_000
SETTINGS = 1_000
MATCHES = 50_000_000

RETRY_WAITS = (1.0, 3.0, 9.0)
"""The seconds before each new try of what found a player unavailable."""
