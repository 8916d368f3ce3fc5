"""Shows results to people: in the terminal, as HTML pages, and as figures."""
