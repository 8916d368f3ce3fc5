"""The presenter for users' games, which is also the base class of the built-in games' ones."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Generic, TypeVar

from arena.errors import counted, listed
from arena.games.base import Game
from arena.report.formatting import format_cells
from arena.results.replayed import Pairing
from arena.spaces.allocations import Allocations
from arena.spaces.amounts import Amounts
from arena.spaces.base import Space
from arena.spaces.choices import action_names
from arena.text import printable

G = TypeVar("G", bound=Game)


class Presenter(Generic[G]):
    """Describes a game to people, assuming nothing about its rules.

    Stored results have no game object. The methods that describe them take `keys` instead, which
    are the keys of the [game] table that differ from their defaults.
    """

    has_outcome_marks = False
    """Whether a round's outcome is shown as +, - and =, which a person needs explained."""

    def __init__(self, name: str) -> None:
        self.name = name

    # These methods describe the rules and the results.

    def rules(self, keys: dict[str, Any], roles: Sequence[str]) -> Iterator[str]:
        """Yield the rules as sentences, and remove from `keys` each key that they cover."""
        yield f"The game is {self.name}, which has rules of its own."

    def score_rule(self, keys: Mapping[str, Any]) -> str:
        """Return a sentence that says what a score measures."""
        return "A score is the mean over a match's rounds, and more is better."

    def points_at_stake(self, keys: Mapping[str, Any]) -> float | None:
        """Return the points that a score of 1 stands for, or None if scores are not shares."""
        return None

    def battle_rules(self, keys: Mapping[str, Any]) -> dict[str, Any] | None:
        """Return what `duel.js` needs to show who took each battlefield, or None to omit that."""
        return None

    def for_solving(self, game: G) -> tuple[G, list[str], tuple[str, str]]:
        """Return the game that `solve` should solve, the parts of its title, and its sides."""
        return game, [game.kind or "game"], game.roles

    # These methods lay out the rounds of a match.

    def action_cells(self, game: G, side: int, action: Any) -> list[str]:
        """Return the cells that show one side's action."""
        return format_cells(action)

    def values_vary(self, game: G) -> bool:
        """Return whether the places' values change from round to round."""
        return False

    def head_starts(self, game: G, side: int) -> list[int]:
        """Return a side's head start at each place, or an empty list if the game has none."""
        return []

    def shown_loss(self, game: G, side: int, loss: float) -> tuple[str, float]:
        """Return the word and the number by which a person is shown a loss."""
        return "loss", loss

    def outcome_label(self, pairing: Pairing) -> str:
        """Return the label of the line that shows how each step of an action turned out."""
        return "loss" if pairing.walker is None else "found"

    def outcome_legend(self, pairing: Pairing, name: str) -> str:
        """Return the sentences that explain a round's outcome line for the entry called `name`."""
        if pairing.walker is None:
            return f'The line "loss" shows what each part of the action cost {name}.'
        return (
            f'The line "found" shows the amount at each {printable(pairing.game.places[0])} taken.'
        )

    # These methods instruct a person who plays by hand. Their `game` is the seat's copy of the
    # rules, which omits whatever the player may not know.

    def instructions(self, game: G, space: Space) -> Iterator[str]:
        """Yield the rules that a person needs in order to choose an action from `space`."""
        if isinstance(space, Allocations):
            yield f"Share {space.troops} among {counted(space.length, 'place')}."

    def known_values(self, game: G) -> Sequence[float] | None:
        """Return each place's value, if the game has values and the player may know them."""
        return None

    def answer_format(self, pairing: Pairing) -> str:
        """Return a phrase that says how to type an action, to follow the word "Type"."""
        space, place = pairing.spaces[pairing.side], printable(pairing.game.places[0])
        if names := action_names(space):
            return f"the name of an action ({listed(names, 20)})"
        if isinstance(space, Amounts):
            return f"an amount for each {place}, or only some as {place.upper()}:AMOUNT"
        if pairing.walker is not None:
            return f"each {place} that you take, in order"
        return f"a number for each {place}" if isinstance(space, Allocations) else "your action"

    def step_feedback(self, game: G, side: int, losses: Any) -> tuple[str, Any]:
        """Return the label and the numbers that show a player the loss of each step."""
        shown = [self.shown_loss(game, side, loss) for loss in losses]
        return shown[0][0], [number for _, number in shown]
