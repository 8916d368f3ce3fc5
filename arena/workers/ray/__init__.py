"""Ray: its actors, joining a cluster, and the embedded start."""
