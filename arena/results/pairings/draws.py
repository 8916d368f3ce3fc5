"""A stage's rules and its draw, as plain data. Both are stored with the results."""

from typing import Literal, TypedDict

DrawnRound = list[tuple[int, int | None]]
"""Pairs of entries, the better placed first. None stands for a bye."""


class Stage(TypedDict):
    """With all that it inherits from the tournament filled in."""

    name: str
    format: Literal["round-robin", "swiss", "knockout"]
    groups: int
    advance: int | None
    """From each group, and of each role. None for all, and in the last stage."""
    opponents: int
    """The rounds of a Swiss stage; otherwise 0."""
    repetitions: int
    rank_by: str
    points: dict[str, float]
    tie_breaks: list[str]


class Draw(TypedDict):
    """As far as it has been made."""

    seeds: list[int]
    """The entries of the stage, best first."""
    groups: list[list[int]]
    rounds: list[DrawnRound]
    """Of a Swiss stage or a knockout. A knockout's go down the bracket."""


def dealt(size: int, groups: int) -> list[int]:
    """Each seed's group. They are dealt there and back, so that groups are equally strong."""
    return [min(seed % (2 * groups), -(seed + 1) % (2 * groups)) for seed in range(size)]
