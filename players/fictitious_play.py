"""Players that best-respond to the opponent's past actions."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from arena import Feedback, Player, kernel

from .hedge import require_loss_tables


class FictitiousPlay(Player):
    """Plays the best response to the opponent's average play so far.

    This is fictitious play (Brown 1951). With `smoothing` above 0, it instead draws actions with
    chances in proportion to exp(-mean loss / smoothing). `forgetting` is the share of the past that
    it discards in each round.
    """

    feedback_levels = ("full",)

    def __init__(
        self,
        smoothing: Annotated[float, Field(ge=0, allow_inf_nan=False)] = 0.0,
        forgetting: Annotated[float, Field(ge=0, le=1)] = 0.0,
    ) -> None:
        self.smoothing, self.memory = smoothing, 1 - forgetting

    def check_seat(self) -> None:
        require_loss_tables(self.seat)

    def start(self) -> None:
        self.losses = np.zeros(self.seat.space.shape)
        self.rounds_remembered = 0.0

    def act(self) -> Any:
        space = self.seat.space
        if not self.rounds_remembered:
            return space.sample(self.seat.rng)
        if self.smoothing:
            return space.sample(
                self.seat.rng, self.losses / -(self.smoothing * self.rounds_remembered)
            )
        return space.cheapest(self.losses)

    def observe(self, feedback: Feedback) -> None:
        _decay_and_add(self.losses, self.memory, feedback.table)
        self.rounds_remembered = self.rounds_remembered * self.memory + 1


class BestResponse(FictitiousPlay):
    """Plays the best response to the opponent's last action."""

    def __init__(self) -> None:
        super().__init__(forgetting=1.0)


@kernel
def _decay_and_add(losses: NDArray[np.float64], memory: float, table: NDArray[np.float64]) -> None:
    """Set `losses` to `losses` × `memory` + `table`, in place."""
    past, latest = losses.ravel(), table.ravel()
    for cell in range(past.size):
        past[cell] = past[cell] * memory + latest[cell]
