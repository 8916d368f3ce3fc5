"""Whether a player is filling its node's memory, judged while its worker still lives.

Ray's memory monitor ends a worker for the whole node's memory, whoever took it. So a player is
under suspicion only while it is large, growing, and far larger than any other job on the node.
"""

import os
from collections import Counter, deque
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import NamedTuple

from arena.isolation import system
from arena.isolation.clock import ROUND, Call
from arena.isolation.specs import BotLimits
from arena.store.records import Match
from arena.workers.child import Child
from arena.workers.worker import POLL_SECONDS

_SAMPLES_KEPT = 20
_MEGABYTE = 2**20
_LEAST_BYTES, _LEAST_LEAD = 300 * _MEGABYTE, 2
# In the command lines of Ray's services and of workers that hold no other job.
_RAYS_OWN = (b"/ray/", b"ray-dashboard", b"ray::IDLE", b"ray::ArenaWorker")


class Leak(NamedTuple):
    match: Match
    side: int
    round: int | None
    megabytes: int


class LeakDetector:
    def __init__(self, limits: BotLimits) -> None:
        self._is_off = limits.memory_limit is not None  # a player within that is blameless
        self._watched: tuple[Child, Match | None] | None = None
        self._reset()

    def has_changed(self, child: Child, match: Match | None) -> bool:
        """Whether `leak` has changed. Ask often, with the match under way."""
        before = self.leak
        if (child, match) != self._watched:
            self._watched = child, match
            self._reset()
        elif match and not self._is_off and monotonic() - self._weighed >= POLL_SECONDS:
            self._weigh(child)
            self.leak = self._suspect(child, match, 0) or self._suspect(child, match, 1)
        return self.leak != before

    def _reset(self) -> None:
        self.leak: Leak | None = None
        self._round: int | None = None
        self._weighed = monotonic()
        self._weights = [deque([0], _SAMPLES_KEPT) for _ in range(2)]
        self._last: tuple[Call | None, int] | None = None

    def _weigh(self, child: Child) -> None:
        seated = child.seated.tolist()
        guests = [side for side in (0, 1) if seated[side] == child.pid]
        call, resident = child.clock.call(), _resident(child.pid) if guests else 0
        earlier_call, earlier = self._last or (None, resident)
        # Guests share a process, so what it gains is theirs only if no one else can have taken it.
        takers = [call.side] if call and call == earlier_call else guests
        for side, weights in enumerate(self._weights):
            if side in guests:
                weights.append(weights[-1] + (resident - earlier) * (takers == [side]))
            elif seated[side]:
                weights.append(_resident(seated[side]))
        self._last, self._weighed = (call, resident), monotonic()
        if call:
            self._round = call.round
        elif any(pid not in (0, child.pid) for pid in seated):  # it is kept only for hosted players
            self._round = child.clock.state[ROUND]

    def _suspect(self, child: Child, match: Match, side: int) -> Leak | None:
        weights, top = self._weights[side], child.seated[side]
        if not top or weights[-1] < max(_LEAST_BYTES, min(weights) + _MEGABYTE):
            return None
        own = min(weights[-1], system.private_bytes(top))  # forks count what they share twice
        rest = _resident(top) - weights[-1] if top == child.pid else 0
        if own < max(_LEAST_BYTES, _LEAST_LEAD * max(rest, _largest_job(but=top))):
            return None
        return Leak(match, side, self._round, own // _MEGABYTE)


def _family(top: int) -> list[int]:
    return [top, *(pid for child in system.children(top) for pid in _family(child))]


def _resident(top: int) -> int:
    return sum(map(system.resident_bytes, _family(top)))


def _largest_job(but: int) -> int:
    """A job is the processes of a session, as a shell or a scheduler starts them."""
    jobs: Counter[tuple[str, int]] = Counter()
    everyone = {int(name) for name in os.listdir("/proc") if name.isdigit()}
    for pid in everyone.difference(_family(but)):
        with suppress(OSError):
            command = Path(f"/proc/{pid}/cmdline").read_bytes()
            is_rays = any(mark in command for mark in _RAYS_OWN)
            job = ("process", pid) if is_rays else ("session", os.getsid(pid))
            jobs[job] += system.resident_bytes(pid)
    return max(jobs.values(), default=0)
