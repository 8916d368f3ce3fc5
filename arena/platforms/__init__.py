"""Hides the differences between Linux, macOS and Windows.

`processes` starts and ends trees of processes, `channels` talks to them without blocking, `files`
shares and locks files, and `paths` converts paths between machines.

Code that uses something which Windows lacks must first test or assert one of the flags below, so
that mypy can check it on each platform.
"""

import os
import sys
from typing import Literal

if sys.platform == "win32":
    IS_POSIX: Literal[False] = False
    CAN_FORK: Literal[False] = False
else:
    IS_POSIX = hasattr(os, "fork")
    CAN_FORK = IS_POSIX and sys.platform != "darwin"
    """Whether forking is safe. On macOS, the Apple libraries that NumPy uses may crash in a
    fork.
    """
if sys.platform == "linux":
    IS_LINUX = IS_POSIX  # This is false when the tests imitate Windows.
else:
    IS_LINUX: Literal[False] = False
