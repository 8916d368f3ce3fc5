"""Playing matches in parallel: a pool of Ray actors and local workers."""
