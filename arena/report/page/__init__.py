"""Results and matches as HTML pages that need no network."""
