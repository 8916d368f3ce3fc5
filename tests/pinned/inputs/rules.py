"""Scoring functions. Each returns one side's points, and Arena calls it for both sides."""

from collections.abc import Sequence
from itertools import groupby

Troops = Sequence[int]
STREAK_BONUS = 5


def shares(mine: Troops, theirs: Troops) -> list[float]:
    """1, ½ or 0 for each battlefield won, tied or lost."""
    return [1 if m > t else 0.5 if m == t else 0 for m, t in zip(mine, theirs, strict=True)]


def three_in_a_row(mine: Troops, theirs: Troops, values: Sequence[float]) -> float:
    """Give all later battlefields to the first to win three in a row. A tie ends a run."""
    won = shares(mine, theirs)
    for last in range(2, len(won)):
        if won[last - 2] == won[last - 1] == won[last] != 0.5:
            won[last:] = [won[last]] * (len(won) - last)
            break
    return sum(share * value for share, value in zip(won, values, strict=True))


def first_to_target(mine: Troops, theirs: Troops, values: Sequence[float]) -> float:
    """Battlefields are fought in order, until a side has more than half of all the value."""
    target, points, their_points = sum(values) / 2, 0.0, 0.0
    for share, value in zip(shares(mine, theirs), values, strict=True):
        points += share * value
        their_points += (1 - share) * value
        if max(points, their_points) > target:
            break
    return points


def longest_streak(mine: Troops, theirs: Troops, values: Sequence[float]) -> float:
    """Score the value won, with a bonus for the longer run of neighbouring wins."""
    won = shares(mine, theirs)
    runs = [(share, len(list(run))) for share, run in groupby(won)]
    longest = [max((size for share, size in runs if share == end), default=0) for end in (0, 1)]
    bonus = STREAK_BONUS if longest[1] > longest[0] else 0
    return bonus + sum(share * value for share, value in zip(won, values, strict=True))
