"""What releases 9214d51 and 6e90e18 gave and offered, which every later commit must keep.

These files use only Arena's public interface and commands, so no move of a module touches them.
"""
