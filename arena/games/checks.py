"""Checks that a user's game returns what Arena expects, and that its methods agree.

Each error names the method at fault, and the form that is wanted.
"""

import math
import reprlib
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np

from arena.built_in import is_built_in
from arena.errors import collected_notes
from arena.games.listed_graph import ListedGraph
from arena.games.observation import ObservationGraph
from arena.games.state import fresh_copy
from arena.loading.plugins.tracebacks import one_line, plugin_traceback
from arena.spaces.allocations import Allocations
from arena.spaces.base import Floats, PathSpace, Space, read_only

# `payoffs` is tried on every pair of actions if they are this few, and otherwise on a sample.
_MOST_PAIRS, _SAMPLED_PAIRS = 400, 40
# In a game with chance or state, this many pairs are each played for this many rounds.
_AVERAGED_PAIRS, _ROUNDS = 8, 400
_STANDARD_ERRORS = 5
# An event that has this chance is missed in all those rounds about once in 3,000 times.
_RARE = 8 / _ROUNDS
_ROUNDING = 1e-6  # A user's tables may have been rounded to single precision.


class GameError(ValueError):
    """A user's game has returned something that Arena cannot use or believe."""


def check_game(game: Any) -> None:
    """Try a user's game on a copy, and raise GameError at the first mistake that prevents play."""
    if is_built_in(type(game)):
        return
    name, roles = type(game).__name__, game.roles
    are_names = isinstance(roles, tuple | list) and all(isinstance(r, str) and r for r in roles)
    if not are_names or len(roles) != 2 or roles[0] == roles[1]:
        raise GameError(
            f"{name}.roles is {reprlib.repr(roles)}, but a game has exactly two roles. "
            'Give two different names, as in roles = ("row", "column").'
        )
    with collected_notes([]):
        trial = fresh_copy(game)
        spaces = _called(trial, "spaces")
        is_pair = isinstance(spaces, tuple | list) and len(spaces) == 2
        if not is_pair or not all(isinstance(space, Space) for space in spaces):
            raise GameError(
                f"{name}.spaces returned {_described(spaces)}. It must return two spaces, one for "
                "each role, such as Choices(['left', 'right'])."
            )
        if not _is_number(trial.max_loss):
            raise GameError(
                f"{name}.max_loss is {_described(trial.max_loss)}. It must be a number, "
                "so put @property above it if it is a method."
            )
        _try_round(trial, spaces)


def payoffs_mistake(game: Any) -> str | None:
    """Describe what is wrong with a user's `payoffs`, or return None if nothing is.

    Matches do not use `payoffs`, so a game with such a mistake can be played, but has no value.
    """
    try:
        with collected_notes([]):
            check_payoffs(game)
    except GameError as error:
        return str(error)
    return None


def _called(game: Any, method: str) -> Any:
    """Call a method of the game. Turn any error but ValueError into a GameError."""
    try:
        return getattr(game, method)()
    except ValueError:
        raise
    except Exception as error:
        raise _failure(game, method, error) from None


def _failure(game: Any, method: str, error: Exception) -> GameError:
    """Return the error that reports a method which is missing, or which raised `error`."""
    name = type(game).__name__
    if isinstance(error, NotImplementedError) and is_built_in(getattr(type(game), method)):
        return GameError(f"{name} has no method `{method}`, which every game must define.")
    return GameError(f"{name}.{method} failed with {one_line(error)}\n{plugin_traceback(error)}")


def _try_round(game: Any, spaces: tuple[Space, Space]) -> None:
    """Play one round, so that the referee checks the game's loss tables and graphs."""
    rng = np.random.default_rng(0)
    try:
        referee = game.make_referee(spaces, (None, None), rng)
        referee.settle(*(space.sample(rng) for space in spaces))
    except GameError:
        raise
    except NotImplementedError as error:
        if not plugin_traceback(error):
            raise _failure(game, "loss_tables", error) from None
    except Exception:  # A match will report this with its traceback, if it happens there too.
        return
    else:
        score = 0.0
        with suppress(Exception):
            score = game.score(0, 0.0)
        if not _is_number(score):
            raise GameError(
                f"{type(game).__name__}.score returned {_described(score)}. "
                "It must return one number, which is the score of the side that it is given."
            )


def checked_tables(game: Any, spaces: tuple[Space, Space], tables: Any) -> tuple[Floats, Floats]:
    """Return the result of `loss_tables` as two arrays, or raise GameError if its form is wrong."""
    try:
        first, second = tables
        return spaces[0]._table(first), spaces[1]._table(second)
    except (TypeError, ValueError):
        shapes = [f"{space.shape}, indexed by {_axes(space)}" for space in spaces]
    wanted = f"Each has the shape {shapes[0]}"
    if shapes[0] != shapes[1]:
        wanted = f"The first has the shape {shapes[0]}. The second has the shape {shapes[1]}"
    raise GameError(
        f"{type(game).__name__}.loss_tables returned {_described(tables)}. It must return two "
        f"tables of numbers, one for each role. {wanted}."
    )


def _axes(space: Space) -> str:
    """Say what the axes of a space's tables stand for."""
    if isinstance(space, Allocations):
        return "[battlefield, troops sent there]"
    if isinstance(space, PathSpace) and len(space.shape) == 2:
        return "[step, choice at that step]"
    return "the cell's number"


def checked_graph(game: Any, method: str, side: int, space: Space, graph: Any) -> ObservationGraph:
    """Return the result of `known_graph` or `round_graph` as a graph, or raise GameError."""
    if isinstance(graph, ObservationGraph):
        return graph
    cells = math.prod(space.shape)
    with suppress(TypeError, ValueError):
        pairs = np.asarray(graph.toarray() if hasattr(graph, "toarray") else graph)
        if pairs.shape == (cells, cells) and (pairs.dtype == bool or np.isin(pairs, (0, 1)).all()):
            return ListedGraph(read_only(pairs.astype(bool) | np.eye(cells, dtype=bool)))
    raise GameError(
        f"{type(game).__name__}.{method} returned {_described(graph)} for side {side}. It must "
        f"return an ObservationGraph, or a {cells} by {cells} matrix of True and False in which "
        "[a, b] says whether playing cell a reveals the loss of cell b. Cells are numbered as in a "
        f"flattened table of shape {space.shape}."
    )


def check_payoffs(game: Any) -> None:
    """Raise GameError if a user's `payoffs` has the wrong form, or contradicts `loss_tables`."""
    if is_built_in(type(game).payoffs):
        return
    try:
        payoffs = _called(fresh_copy(game), "payoffs")
    except GameError:
        raise
    except ValueError:  # The game says that it is not constant-sum.
        return
    if payoffs is None:
        return
    spaces = fresh_copy(game).spaces()
    offset, matrix = _checked_payoffs(game, spaces, payoffs)
    if not is_built_in(type(game).make_referee):
        return  # The game's own referee may score a round without loss tables.
    averaged = 0
    for seed, actions in enumerate(_pairs_to_try(spaces)):
        first, second = (s.usage(a).ravel() for s, a in zip(spaces, actions, strict=True))
        claimed = float(offset + first @ (matrix @ second))
        wanted, rng = np.array([claimed, game.score_sum - claimed]), np.random.default_rng(seed)
        rounding, trial = _ROUNDING * max(1, abs(claimed)), fresh_copy(game)
        unused = rng.bit_generator.state
        try:
            scores = [_scores(trial, spaces, actions, rng)]
            if (abs(scores[0] - wanted) <= rounding).all():
                continue
            if (averaged := averaged + 1) > _AVERAGED_PAIRS:
                return
            scores += [_scores(trial, spaces, actions, rng) for _ in range(_ROUNDS - 1)]
            score_range = abs(trial.score(0, 0.0) - trial.score(0, trial.max_loss))
        except GameError:
            raise
        except Exception:  # A match will report this with its traceback.
            return
        mean, noise = np.mean(scores, axis=0), np.zeros(2)
        if rng.bit_generator.state != unused or np.ptp(scores, axis=0).any():
            errors = np.std(scores, axis=0) / math.sqrt(_ROUNDS)
            noise = _STANDARD_ERRORS * errors + _RARE * score_range
        if not (agree := abs(mean - wanted) <= noise + rounding).all():
            raise _contradiction(game, actions, claimed, mean, first_agrees=agree[0])


def _checked_payoffs(game: Any, spaces: tuple[Space, Space], payoffs: Any) -> tuple[float, Any]:
    """Return the offset and the matrix in the result of `payoffs`, or raise GameError."""
    from scipy import sparse
    from scipy.sparse.linalg import LinearOperator

    rows, columns = (math.prod(space.shape) for space in spaces)
    with suppress(TypeError, ValueError):
        offset, matrix = payoffs
        if not isinstance(matrix, LinearOperator):
            matrix = sparse.csr_array(matrix)
        if matrix.shape == (rows, columns) and np.ndim(offset) == 0:
            total = offset + (matrix @ np.ones(columns)).sum()
            if math.isfinite(total):
                return float(offset), matrix
    raise GameError(
        f"{type(game).__name__}.payoffs returned {_described(payoffs)}. It must return an offset "
        f"and a {rows} by {columns} matrix of finite numbers, as in `return 0.0, matrix`. The "
        "matrix has a row for each cell of side 0 and a column for each cell of side 1, numbered "
        f"row by row in loss tables of the shapes {spaces[0].shape} and {spaces[1].shape}."
    )


def _pairs_to_try(spaces: tuple[Space, Space]) -> Iterator[tuple[Any, ...]]:
    """Yield every pair of actions of a small game in a random order, or else a sample of pairs."""
    first, second = spaces
    rng = np.random.default_rng(0)
    are_paths = isinstance(first, PathSpace) and isinstance(second, PathSpace)
    if are_paths and first.count * second.count <= _MOST_PAIRS:  # type: ignore[attr-defined]
        pairs = list(product(first.actions(), second.actions()))  # type: ignore[attr-defined]
        yield from (pairs[index] for index in rng.permutation(len(pairs)))
    else:
        for _ in range(_SAMPLED_PAIRS):
            yield tuple(space.check(space.sample(rng)) for space in spaces)


def _scores(
    game: Any, spaces: tuple[Space, Space], actions: tuple[Any, ...], rng: np.random.Generator
) -> Floats:
    """Play one round from the game's loss tables, and return each side's score."""
    tables = checked_tables(game, spaces, game.loss_tables(*actions, rng))
    losses = (spaces[side].losses(tables[side], actions[side]).sum() for side in (0, 1))
    return np.array([game.score(side, float(loss)) for side, loss in enumerate(losses)], float)


def _contradiction(
    game: Any, actions: tuple[Any, ...], claimed: float, scores: Floats, *, first_agrees: bool
) -> GameError:
    """Return the error for a pair of actions whose `scores` are not those that `payoffs` claims."""
    name, roles = type(game).__name__, game.roles
    first, second = (reprlib.repr(np.asarray(action).tolist()) for action in actions)
    when = f'When "{roles[0]}" plays {first} and "{roles[1]}" plays {second}'
    if first_agrees:
        return GameError(
            f"{name}.payoffs is for a game whose two scores sum to {game.score_sum:g}. {when}, "
            f"`loss_tables` and `score` give {scores[0]:.6g} and {scores[1]:.6g}. "
            "If they always have another sum, define the property `score_sum`. "
            "If their sum varies, remove `payoffs`."
        )
    return GameError(
        f"{name}.payoffs contradicts {name}.loss_tables. {when}, `payoffs` gives the first a score "
        f"of {claimed:.6g}, but its losses give {scores[0]:.6g}. Correct one of the two methods. "
        "`payoffs` holds scores, and a score is 1 - loss / max_loss unless you define `score`."
    )


def _is_number(value: Any) -> bool:
    return hasattr(value, "__float__") and np.size(value) == 1


def _described(value: Any) -> str:
    """Describe a returned value briefly, as in "an array of shape (3,)"."""
    if isinstance(value, tuple) and len(value) == 2:
        return " and ".join(map(_described, value))
    if isinstance(value, Space):
        return "one space"
    if callable(value) and not hasattr(value, "shape"):
        return "a function"
    if isinstance(value, tuple) and len(value) > 2:
        return f"{len(value)} values"
    with suppress(TypeError, ValueError):
        if shape := np.shape(value):
            return f"an array of shape {shape}"
    return reprlib.repr(value)
