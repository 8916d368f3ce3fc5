"""The Ray backend: actors, joining a cluster, the embedded start, and leak attribution."""
