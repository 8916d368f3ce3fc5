"""Playing one match. It knows no game or player by name."""
