"""The presenter for Colonel Blotto."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from arena.errors import counted, listed
from arena.games.blotto import Blotto
from arena.report.formatting import format_number
from arena.report.presenters.general import Presenter
from arena.results.replayed import Pairing
from arena.spaces.base import Space

_MOST_LISTED = 20  # A longer list of numbers is summarised by its range.


class BlottoPresenter(Presenter[Blotto]):
    has_outcome_marks = True

    def rules(self, keys: dict[str, Any], roles: Sequence[str]) -> Iterator[str]:
        worth = _describe_values(keys)
        keys.pop("values", None)
        yield f"Each side, unseen by the other, spreads {_describe_budget(keys)}, {worth}."
        if caps := keys.pop("max_troops", None):
            yield _describe_caps(caps, _MOST_LISTED)
        if any(starts := keys.pop("head_start", None) or []):
            yield (
                f"The {roles[0]} has a head start of {_list_numbers(starts)} troops on the "
                f"battlefields. A negative head start is the {roles[1]}'s."
            )
        if scoring := keys.pop("scoring", None):
            yield f"The organiser's own function, {scoring}, turns the troops into points."
        elif keys.pop("win_by", "most") == "lottery":
            yield "Each battlefield goes by lottery, in which every troop sent there is one ticket."
        elif keys.pop("ties", "split") == "nobody":
            yield "Whoever sends more troops takes a battlefield, and nobody scores for a tie."
        else:
            yield "Whoever sends more troops takes a battlefield, and a tie splits its points."
        if keys.pop("payoff", "share") == "winner":
            yield "The side with more points takes the whole round."

    def score_rule(self, keys: Mapping[str, Any]) -> str:
        if keys.get("payoff") == "winner":
            return "A score is the share of the rounds won, with half for a drawn one."
        return "A score is the share of the points taken, so 0.5 is half of them."

    def points_at_stake(self, keys: Mapping[str, Any]) -> float | None:
        values = _fixed_values(keys)
        return math.fsum(values) if values and keys.get("payoff") != "winner" else None

    def battle_rules(self, keys: Mapping[str, Any]) -> dict[str, Any]:
        return {
            "values": _fixed_values(keys),
            "starts": keys.get("head_start"),
            "rule": "own" if keys.get("scoring") else keys.get("win_by", "most"),
            "splits": keys.get("ties", "split") == "split",
        }

    def for_solving(self, game: Blotto) -> tuple[Blotto, list[str], tuple[str, str]]:
        first, second, sides = game.troops, game.opponent_troops or game.troops, game.roles
        if game.symmetric:  # The seats are interchangeable, so put the larger budget first.
            second, first = sorted((first, second))
            game = game.with_budgets(first, second)
            sides = f"{first} troops", f"{second} troops"
        return game, [game.kind or "game", f"{first} v {second}"], sides

    def values_vary(self, game: Blotto) -> bool:
        return bool(game.values_vary)

    def head_starts(self, game: Blotto, side: int) -> list[int]:
        return [-start if side else start for start in game.head_start or ()]

    def outcome_legend(self, pairing: Pairing, name: str) -> str:
        game = pairing.game
        assert isinstance(game, Blotto)
        if game.scoring is not None:
            marks = "+ more troops, - fewer, = as many. The scoring function gives the points."
        elif not game.has_duels:
            marks = "+ lost less there than the opponent, - lost more, = lost as much."
        elif game.win_by == "lottery":
            marks = "+ won, - lost. Each is a lottery, which fewer troops can win."
        elif game.ties == "nobody":
            marks = "+ won, - lost, = tied. Neither side scores for a tie."
        else:
            marks = "+ won, - lost, = tied."
        legend = f"Outcome for {name}: {marks}"
        if game.payoff == "winner":
            legend += " The side with more points takes the whole round."
        if any(game.head_start or ()):
            legend += f" A head start of + adds to the troops of {name}, and - to the opponent's."
        return legend

    def instructions(self, game: Blotto, space: Space) -> Iterator[str]:
        # The full rules state the battlefields' values, which may be hidden from this player.
        yield f"Spread {_describe_budget(dict(game))}."
        if game.opponent_troops not in (None, game.troops):
            yield f"Your opponent has {game.opponent_troops}."
        if game.max_troops:
            yield _describe_caps(game.max_troops, game.battlefields)
        if game.values_vary:
            yield "The battlefields' values change from round to round. Their means are below."

    def known_values(self, game: Blotto) -> Sequence[float] | None:
        # A seat's copy of the rules holds the mean values, or None if they are hidden.
        values: Any = game.values
        return values


def _fixed_values(keys: Mapping[str, Any]) -> list[float] | None:
    """Return each battlefield's value, or None if the values are random or come from a file."""
    values = keys.get("values") or [1] * keys["battlefields"]
    return list(values) if isinstance(values, list | tuple) else None


def _describe_budget(keys: dict[str, Any]) -> str:
    """Return a phrase such as "6 troops over 3 battlefields", and remove the keys it covers."""
    troops = counted(keys.pop("troops"), "troop")
    if not keys.pop("spend_all", True):
        troops = f"up to {troops}"
    return f"{troops} over {counted(keys.pop('battlefields'), 'battlefield')}"


def _describe_values(keys: Mapping[str, Any]) -> str:
    """Return a phrase about the battlefields, such as "worth 1, 2 and 3 points"."""
    values = _fixed_values(keys)
    if values is None:
        how = "drawn anew each round" if keys["values"] == "random" else "set round by round"
        return f"whose values are {how}"
    if len(set(values)) == 1:
        return f"worth {format_number(values[0])} {'point' if values[0] == 1 else 'points'} each"
    return f"worth {_list_numbers(values)} points"


def _describe_caps(caps: Sequence[int], most_listed: int) -> str:
    """Return a sentence that states the most troops allowed on each battlefield."""
    if len(set(caps)) == 1:
        return f"At most {caps[0]:,} may go to any one battlefield."
    return f"The most that may go to each battlefield is {_list_numbers(caps, most_listed)}."


def _list_numbers(values: Sequence[float], most: int = _MOST_LISTED) -> str:
    """List the numbers for a sentence, or give their range if there are more than `most`."""
    if len(values) > most:
        return f"between {format_number(min(values))} and {format_number(max(values))}"
    return listed(map(format_number, values), most)
