"""From a tournament file to plain data. It starts no process."""
