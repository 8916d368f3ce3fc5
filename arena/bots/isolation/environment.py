"""The environment variables with which workers and entrants' processes start."""

import os

# What Python and its libraries need to start alike. A sandbox forgets these too, once they have.
_NEEDED = (
    "HOME",
    "LD_LIBRARY_PATH",
    "NUMBA_CACHE_DIR",
    "OPENBLAS_CORETYPE",
    "PYTHONHOME",
    "TMPDIR",
    "XDG_CACHE_HOME",
)


def thread_limits(count: int) -> dict[str, str]:
    libraries = "OMP", "OPENBLAS", "MKL", "NUMEXPR", "NUMBA"
    names = *(f"{name}_NUM_THREADS" for name in libraries), "VECLIB_MAXIMUM_THREADS"
    return dict.fromkeys(names, str(count))


def bot_environment(*, sandboxed: bool, threads: int) -> dict[str, str]:
    environment = {k: v for k, v in os.environ.items() if not sandboxed or k in _NEEDED}
    return environment | thread_limits(threads) | {"PYTHONHASHSEED": "0"}
