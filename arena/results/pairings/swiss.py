"""Swiss rounds: neighbours in the standings meet, and never twice.

Entries are seed numbers here, from 0. An odd field gains one more, and to meet it is to have a bye,
so a second bye is ruled out as a rematch is.
"""

import random
from collections.abc import Iterable, Sequence

Round = list[tuple[int, int]]
_ATTEMPTS = 500  # at pairing some round, in the search that precedes each real one
_ATTEMPTS_FOR_A_LATER_ROUND = 12


def most_rounds(size: int) -> int:
    """After these, all have met all."""
    return size - 1 + size % 2


class Swiss:
    """While each has yet to meet half the field, some round without a rematch exists (Dirac's
    theorem). A longer stage can reach a dead end, so it keeps a way to play all its later rounds.
    """

    def __init__(self, size: int, rounds: int) -> None:
        self._bye = size if size % 2 else None
        self._size, self._left = size + size % 2, rounds
        self._met: list[set[int]] = [set() for _ in range(self._size)]
        self._reserve = _round_robin(self._size) if 2 * rounds > self._size else None
        self._random, self._attempts = random.Random(0), 0

    def pair(self, order: Sequence[int]) -> list[tuple[int, int | None]]:
        """The next round, given the standings. The better placed is first, and a bye comes last."""
        order = [*order, *([] if self._bye is None else [self._bye])]
        place = {entry: at for at, entry in enumerate(order)}
        self._left -= 1
        pairs = self._neighbours(order, self._met)
        if self._reserve is not None:
            pairs = self._without_dead_end(pairs, place, self._reserve)
        assert pairs is not None
        _record(pairs, self._met)
        pairs = [(a, b) if place[a] < place[b] else (b, a) for a, b in pairs]
        pairs.sort(key=lambda pair: (pair[1] == self._bye, place[pair[0]]))
        return [(a, None if b == self._bye else b) for a, b in pairs]

    def _neighbours(self, order: list[int], met: list[set[int]]) -> Round | None:
        """The last who can has the bye. Then each, from the top, takes the next that it can."""
        waiting, pairs, stranded = order[::-1], [], []
        if self._bye is not None:
            waiting.remove(self._bye)
            last = next(entry for entry in waiting if entry not in met[self._bye])
            waiting.remove(last)
            pairs.append((last, self._bye))
        while waiting:
            entry = waiting.pop()
            for at in reversed(range(len(waiting))):
                if waiting[at] not in met[entry]:
                    pairs.append((entry, waiting.pop(at)))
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
        """These pairs or some like them, if the stage can be finished after them."""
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
        met, later = [set(others) for others in self._met], list[Round]()
        level = dict.fromkeys(range(self._size), 0)
        while len(later) < self._left:
            _record(later[-1] if later else pairs, met)
            attempts = (self._attempt(level, 1, met) for _ in range(_ATTEMPTS_FOR_A_LATER_ROUND))
            if not (found := next(filter(None, attempts), None)):
                return None
            later.append(found)
        return later

    def _attempt(self, place: dict[int, int], disorder: float, met: list[set[int]]) -> Round | None:
        """With each entry moved down by up to `disorder` places."""
        self._attempts -= 1
        order = sorted(place, key=lambda entry: place[entry] + disorder * self._random.random())
        return self._neighbours(order, met)


def _swap_in(one: int, other: int, pairs: Round, met: list[set[int]]) -> bool:
    """Two who have met take an opponent each from the latest pair that allows it."""
    for at in reversed(range(len(pairs))):
        for a, b in (pairs[at], pairs[at][::-1]):
            if a not in met[one] and b not in met[other]:
                pairs[at : at + 1] = (a, one), (b, other)
                return True
    return False


def _record(pairs: Iterable[tuple[int, int]], met: list[set[int]]) -> None:
    for one, other in pairs:
        met[one].add(other)
        met[other].add(one)


def _round_robin(size: int) -> list[Round]:
    """By the circle method."""
    last = size - 1
    return [
        [(at, last), *(((at + step) % last, (at - step) % last) for step in range(1, size // 2))]
        for at in range(last)
    ]
