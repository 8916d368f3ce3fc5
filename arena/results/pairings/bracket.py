"""Place the seeds of a knockout in its bracket.

Seeds are numbered from 0. A bracket lists them in order, so that the first two meet, then the next
two, and so on. Its length is a power of two, and a number beyond the last seed is a bye.
"""

import random
from collections import defaultdict
from collections.abc import Callable, Sequence

_MOST_ATTEMPTS, _MOST_SEEDS_PLACED = 200, 20_000


def standard_bracket(size: int) -> list[int]:
    """Return the bracket in which the best seeds meet last, and get the byes."""
    bracket = [0]
    while len(bracket) < size:
        bracket = [seed for upper in bracket for seed in (upper, 2 * len(bracket) - 1 - upper)]
    return bracket


def separated_bracket(groups: Sequence[int]) -> list[int]:
    """Return a bracket that spreads each group evenly over its halves, its quarters and so on.

    `groups` holds each seed's group. The best seeds still meet last. Several brackets may do all
    this, and of those tried, the one that gives the byes to the best seeds is chosen.
    """
    size, slots = len(groups), len(standard_bracket(len(groups)))

    def attempt(flip: Callable[[], bool]) -> tuple[list[int], list[int]]:
        bracket = _place(list(range(size)), slots, groups, flip)
        pairs = zip(bracket[::2], bracket[1::2], strict=True)
        return sorted(seed for seed, other in pairs if other == size), bracket

    byes, bracket = attempt(lambda: False)
    rng = random.Random(0)
    for _ in range(min(_MOST_ATTEMPTS, _MOST_SEEDS_PLACED // size)):
        if byes == list(range(slots - size)):
            break
        other_byes, other_bracket = attempt(lambda: rng.random() < 0.5)
        if other_byes < byes:
            byes, bracket = other_byes, other_bracket
    return bracket


def _place(
    seeds: list[int], slots: int, groups: Sequence[int], flip: Callable[[], bool]
) -> list[int]:
    """Return seeds, given best first, in bracket order, with byes to fill `slots` places."""
    if slots == 2:
        bye = len(groups)  # A seed past the last entry stands for a bye.
        return [*seeds, bye][:2]
    halves = sorted(_halves(seeds, groups, flip))
    return [seed for half in halves for seed in _place(half, slots // 2, groups, flip)]


def _halves(seeds: list[int], groups: Sequence[int], flip: Callable[[], bool]) -> list[list[int]]:
    """Split seeds so as to part the best two, the next two and so on, overall and in each group.

    A seed must be parted from at most one other by each of the two rules. These links form paths
    and cycles of even length, so alternating along them always works. Each path or cycle starts in
    the half that the standard bracket would use, unless `flip` returns true.
    """
    members, links = defaultdict(list), defaultdict(list)
    for seed in seeds:
        members[groups[seed]].append(seed)
    for ranked in (seeds, *members.values()):
        for one, other in zip(ranked[::2], ranked[1::2], strict=False):
            links[one].append(other)
            links[other].append(one)
    is_lower: dict[int, bool] = {}
    for rank, start in enumerate(seeds):
        waiting = [(start, (rank % 4 in (1, 2)) != flip())]
        while waiting:
            seed, half = waiting.pop()
            if seed not in is_lower:
                is_lower[seed] = half
                waiting += [(other, not half) for other in links[seed]]
    return [[seed for seed in seeds if is_lower[seed] == half] for half in (False, True)]
