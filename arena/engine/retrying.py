"""The schedule of retries for a player that is unavailable."""

import time
from collections.abc import Callable, Iterator

from arena import limits


def attempts(announce: Callable[[float], None] | None = None) -> Iterator[None]:
    """Yield once for each allowed attempt, waiting longer before each retry.

    Leave the loop as soon as an attempt succeeds. `announce` is called before each wait, with its
    length in seconds.
    """
    yield
    for seconds in limits.RETRY_WAITS:
        if announce:
            announce(seconds)
        time.sleep(seconds)
        yield
