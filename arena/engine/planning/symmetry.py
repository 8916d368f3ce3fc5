"""Tests whether a user's game treats both seats equally, as a round robin assumes."""

from contextlib import suppress
from typing import Any

import numpy as np

from arena.built_in import is_built_in
from arena.errors import collected_notes, note
from arena.games.base import Game
from arena.games.state import fresh_copy

_GAMES_TRIED, _PAIRS_TRIED = 4, 6
_FIRST_DRAWS, _DRAWS = 8, 64
_STANDARD_ERRORS, _ROUNDING = 5, 1e-9


def note_unequal_seats(games: list[Game]) -> None:
    """Add a note if a game that claims to be symmetric scores differently with swapped seats.

    This is not an error, because sampling cannot be sure about a game with chance or memory.
    """
    game = games[0]
    if not game.symmetric or is_built_in(type(game)):
        return
    tried = games if len(games) <= _GAMES_TRIED else [*games[: _GAMES_TRIED - 1], games[-1]]
    unequal = False
    # If the game raises an error, a match will report it later, with its traceback.
    with suppress(Exception), collected_notes([]):
        unequal = any(_seats_differ(variant) for variant in tried)
    if unequal:
        note(
            f"{type(game).__name__} is `symmetric`, but the same actions score differently with "
            "the seats swapped. A round robin seats each pair by name, so this ranking depends on "
            "the names. Set symmetric = False in the class, and give each entry a `role`: "
            f'"{game.roles[0]}" or "{game.roles[1]}".'
        )


def _seats_differ(game: Game) -> bool:
    """Return whether swapping the seats of some sampled actions changes their scores."""
    spaces, rng = fresh_copy(game).spaces(), np.random.default_rng(0)

    def scores(first: Any, second: Any, seed: int) -> tuple[float, float]:
        referee = fresh_copy(game).make_referee(spaces, (None, None), np.random.default_rng(seed))
        referee.settle(first, second)
        return referee.scores()

    for pair in range(_PAIRS_TRIED):
        one = spaces[0].sample(rng)
        other = spaces[1].sample(rng) if pair else one  # Start with a tie, from equal actions.
        try:
            spaces[1].check(one)
            spaces[0].check(other)
        except ValueError:
            return True
        gaps = np.zeros((_DRAWS, 2))
        for draw in range(_DRAWS):
            seed = pair * _DRAWS + draw
            gaps[draw] = np.subtract(scores(one, other, seed), scores(other, one, seed)[::-1])
            if draw + 1 == _FIRST_DRAWS and not gaps.any():
                break
        noise = _STANDARD_ERRORS * gaps.std(0) / np.sqrt(_DRAWS)
        if (abs(gaps.mean(0)) > noise + _ROUNDING).any():
            return True
    return False
