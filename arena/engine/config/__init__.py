"""Reads a tournament file and validates it into plain data. Nothing here starts a process."""
