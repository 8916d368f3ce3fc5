"""What regret bounds assume of a game's losses."""

from typing import Literal

from arena.spaces.base import Floats, PathSpace

Assumption = Literal["cells", "rounds", "spread", "exact"]
_SLACK = 1e-6  # of the range: a user's tables may have been rounded to single precision


def cells_fit(space: PathSpace, table: Floats) -> bool:
    """Whether each cell that an action can take loses from 0 to 1."""
    fits = (table >= -_SLACK) & (table <= 1 + _SLACK)
    return bool(fits.all() or fits[space.usable].all())


def rounds_fit(space: PathSpace, table: Floats, max_loss: float) -> bool:
    """Whether each action loses from 0 to `max_loss`."""
    least, most = _extremes(space, table)
    return least >= -_SLACK * max_loss and most <= (1 + _SLACK) * max_loss


def spread_fits(space: PathSpace, table: Floats, max_loss: float) -> bool:
    """Whether no two actions' losses differ by more than `max_loss`."""
    least, most = _extremes(space, table)
    return most - least <= (1 + _SLACK) * max_loss


def _extremes(space: PathSpace, table: Floats) -> tuple[float, float]:
    best, worst = space.cheapest(table), space.cheapest(-table)
    return float(space.losses(table, best).sum()), float(space.losses(table, worst).sum())
