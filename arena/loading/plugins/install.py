"""The folders of Python, of its installed packages and of Arena."""

import os
import site
import sys
import sysconfig
from functools import cache

from arena.built_in import source_folders


@cache
def install_folders() -> tuple[str, ...]:
    """Each ends with a separator."""
    own = (sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib"))
    user = [site.getusersitepackages()] if site.ENABLE_USER_SITE else []
    # Environments that are layered on this one, as by `uv run --with`.
    layers = (path for path in sys.path if os.path.basename(path) == "site-packages")
    folders = (*own, *site.getsitepackages(), *user, *layers, *map(str, source_folders()))
    return tuple({os.path.join(os.path.abspath(folder), "") for folder in folders})


def is_in_install(path: str) -> bool:
    return os.path.join(path, "").startswith(install_folders())
