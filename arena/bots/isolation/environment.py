"""The environment variables that workers and bots' processes start with."""

import os

# Python and its libraries need these in order to start as they do in Arena's own process. The
# sandbox removes them too, once the libraries have started.
_STARTUP_VARIABLES = (
    "HOME",
    "LD_LIBRARY_PATH",
    "NUMBA_CACHE_DIR",
    "OPENBLAS_CORETYPE",
    "PYTHONHOME",
    "TMPDIR",
    "XDG_CACHE_HOME",
)


def thread_limits(count: int) -> dict[str, str]:
    """Return the variables that limit each numerical library to `count` threads."""
    libraries = "OMP", "OPENBLAS", "MKL", "NUMEXPR", "NUMBA"
    names = *(f"{name}_NUM_THREADS" for name in libraries), "VECLIB_MAXIMUM_THREADS"
    return dict.fromkeys(names, str(count))


def bot_environment(*, sandboxed: bool, threads: int) -> dict[str, str]:
    """Return the environment for a bot's process. A sandboxed one inherits very little."""
    environment = {k: v for k, v in os.environ.items() if not sandboxed or k in _STARTUP_VARIABLES}
    return environment | thread_limits(threads) | {"PYTHONHASHSEED": "0"}
