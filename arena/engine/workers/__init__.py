"""Plays matches in parallel.

The driver is the process that runs the tournament. In it, a `group` sets up a `pool`, which hands
out matches to workers. The workers come from two backends, `ray` and `local`, which implement the
interface in `backend`. On either backend, `bootstrap` starts a `worker`, which loads the `job` and
plays its matches in a `child` process.
"""
