"""The built-in players.

They use only Arena's public interface, and Arena finds them through entry points. Their docstrings
use the paper's notation: T is the number of rounds, P the number of actions, n the most steps in an
action, and E the number of edges in the graph whose paths are the actions.
"""
