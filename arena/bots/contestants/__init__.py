"""The Contestant interface, which is one side of a running match, and its implementations."""
