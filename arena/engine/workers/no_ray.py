"""What stands for the Ray backend on a machine where Arena cannot use Ray."""

import platform
import sys
from contextlib import suppress
from importlib.util import find_spec
from typing import NoReturn

from arena.errors import ArenaError
from arena.platforms import IS_POSIX


def why_no_ray() -> str | None:
    if not IS_POSIX:  # its embedded start is unchecked there, and no node could read our paths
        return "Arena does not use Ray on Windows, other than in WSL"
    with suppress(ImportError):
        if sys.modules.get("ray") or find_spec("ray"):
            return None
    is_intel_mac = sys.platform == "darwin" and platform.machine() == "x86_64"
    return "Ray is not installed" + ", as it is no longer made for Intel Macs" * is_intel_mac


class NoRayBackend:
    def __init__(self, reason: str) -> None:
        self._reason = reason

    def is_ready(self, *, block: bool) -> bool:
        if block:
            self.start_worker()
        return False

    def capacity(self) -> int:
        return 0

    def start_worker(self) -> NoReturn:
        raise ArenaError(f"every local worker was lost, and {self._reason}. Run again.")

    def close(self) -> None:
        pass
