"""Playing matches in parallel.

In the driver, a `group` sets up a `pool`, which hands out matches to workers from two backends,
`ray` and `local`, through the interface in `backend`. On either, `bootstrap` starts a `worker`,
which loads the `job` and plays in a `child` process.
"""
