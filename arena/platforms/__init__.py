"""What differs between Linux, macOS and Windows.

`processes` starts a process and ends it with all that it started, `channels` talks to it without
blocking, and `files` shares and locks files. Code elsewhere that needs a name which Windows lacks
stands after an `if` or `assert` of one of these flags, which mypy follows on each platform.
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
    """Safely: Apple's libraries, which NumPy uses, may crash in a fork."""
if sys.platform == "linux":
    IS_LINUX = IS_POSIX  # false where Windows is imitated
else:
    IS_LINUX: Literal[False] = False
