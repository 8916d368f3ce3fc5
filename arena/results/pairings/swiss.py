"""Pair Swiss rounds, in which neighbours in the standings meet and no pair meets twice.

Entries are given by seed number, from 0. An odd field gets one dummy entry, and meeting it is a
bye. So the rule against rematches also rules out a second bye.
"""

import random
from collections.abc import Iterable, Sequence

Round = list[tuple[int, int]]
_ATTEMPTS = 500  # The search before each round may try this many pairings.
_ATTEMPTS_FOR_A_LATER_ROUND = 12


def most_rounds(size: int) -> int:
    """Return the number of rounds after which each of `size` entries has met all the others."""
    return size - 1 + size % 2


class Swiss:
    """Pairs the rounds of one Swiss stage, and remembers who has met.

    While every entry has yet to meet half the field, a round without a rematch exists (Dirac's
    theorem). A longer stage can reach a dead end, so it holds a reserve: one valid way to play
    all its remaining rounds.
    """

    def __init__(self, size: int, rounds: int) -> None:
        self._bye = size if size % 2 else None
        self._size, self._rounds_left = size + size % 2, rounds
        self._met: list[set[int]] = [set() for _ in range(self._size)]
        self._reserve = _round_robin(self._size) if 2 * rounds > self._size else None
        self._random, self._attempts = random.Random(0), 0

    def pair(self, order: Sequence[int]) -> list[tuple[int, int | None]]:
        """Return the next round's pairs, given the entries in the order of the standings.

        The better placed entry of a pair is first. A bye comes last, with None as the opponent.
        """
        order = [*order, *([] if self._bye is None else [self._bye])]
        place = {entry: index for index, entry in enumerate(order)}
        self._rounds_left -= 1
        pairs = self._neighbours(order, self._met)
        if self._reserve is not None:
            pairs = self._without_dead_end(pairs, place, self._reserve)
        assert pairs is not None
        _record(pairs, self._met)
        pairs = [(a, b) if place[a] < place[b] else (b, a) for a, b in pairs]
        pairs.sort(key=lambda pair: (pair[1] == self._bye, place[pair[0]]))
        return [(a, None if b == self._bye else b) for a, b in pairs]

    def _neighbours(self, order: list[int], met: list[set[int]]) -> Round | None:
        """Pair each entry, from the top, with the nearest entry below it that it has not met.

        The bye goes to the lowest entry that has not had one. Return None if this fails.
        """
        waiting, pairs, stranded = order[::-1], [], []
        if self._bye is not None:
            waiting.remove(self._bye)
            last = next(entry for entry in waiting if entry not in met[self._bye])
            waiting.remove(last)
            pairs.append((last, self._bye))
        while waiting:
            entry = waiting.pop()
            for index in reversed(range(len(waiting))):
                if waiting[index] not in met[entry]:
                    pairs.append((entry, waiting.pop(index)))
                    break
            else:
                stranded.append(entry)
        for one, other in zip(stranded[::2], stranded[1::2], strict=True):
            if not _swap_in(one, other, pairs, met):
                return None
        return pairs

    def _without_dead_end(
        self, pairs: Round | None, place: dict[int, int], reserve: list[Round]
    ) -> Round:
        """Return `pairs`, or similar pairs, after which all the remaining rounds can be played.

        If the search finds none, take the reserve round that is closest to the standings.
        """
        self._attempts, disorder = _ATTEMPTS, 1.0
        while self._attempts > 0:
            if pairs and (later := self._later_rounds(pairs)) is not None:
                self._reserve = later
                return pairs
            disorder += 0.5
            pairs = self._attempt(place, disorder, self._met)
        closest = min(reserve, key=lambda round: sum((place[a] - place[b]) ** 2 for a, b in round))
        reserve.remove(closest)
        return closest

    def _later_rounds(self, pairs: Round) -> list[Round] | None:
        """Search for a way to play all the rounds that follow `pairs`. Return None on failure."""
        met, later = [set(others) for others in self._met], list[Round]()
        all_tied = dict.fromkeys(range(self._size), 0)
        while len(later) < self._rounds_left:
            _record(later[-1] if later else pairs, met)
            attempts = (self._attempt(all_tied, 1, met) for _ in range(_ATTEMPTS_FOR_A_LATER_ROUND))
            if not (next_round := next(filter(None, attempts), None)):
                return None
            later.append(next_round)
        return later

    def _attempt(self, place: dict[int, int], disorder: float, met: list[set[int]]) -> Round | None:
        """Try to pair a round after moving each entry down at random by up to `disorder` places."""
        self._attempts -= 1
        order = sorted(place, key=lambda entry: place[entry] + disorder * self._random.random())
        return self._neighbours(order, met)


def _swap_in(one: int, other: int, pairs: Round, met: list[set[int]]) -> bool:
    """Pair two leftover entries by splitting up the lowest pair that gives both a new opponent.

    Change `pairs` in place, and return whether there was such a pair.
    """
    for index in reversed(range(len(pairs))):
        for a, b in (pairs[index], pairs[index][::-1]):
            if a not in met[one] and b not in met[other]:
                pairs[index : index + 1] = (a, one), (b, other)
                return True
    return False


def _record(pairs: Iterable[tuple[int, int]], met: list[set[int]]) -> None:
    """Add these pairs to `met`, which holds each entry's past opponents."""
    for one, other in pairs:
        met[one].add(other)
        met[other].add(one)


def _round_robin(size: int) -> list[Round]:
    """Return the rounds of a full round robin of an even number of entries (the circle method)."""
    last = size - 1
    return [
        [
            (entry, last),
            *(((entry + step) % last, (entry - step) % last) for step in range(1, size // 2)),
        ]
        for entry in range(last)
    ]
