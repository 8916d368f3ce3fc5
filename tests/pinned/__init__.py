"""The results and the public interface of releases 9214d51 and 6e90e18, which must not change.

These files use only Arena's public interface and commands, so moving a module never affects them.
"""
