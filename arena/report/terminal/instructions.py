"""What a person who plays by hand is told. It comes from their seat and their feedback alone."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from arena.errors import counted
from arena.games.blotto import Blotto
from arena.games.hide_and_seek import HideAndSeek
from arena.games.paths import Paths
from arena.player import Seat
from arena.report import boards
from arena.report.boards import Board, BoardLine
from arena.results.replayed import Pairing
from arena.spaces.allocations import Allocations
from arena.spaces.amounts import Amounts
from arena.text import printable

_TOLD = {
    "total": "only your loss",
    "outcomes": "how each part of your action fared",
    "graph": "how each part of your action fared",
    "full": "everything, the other's action too",
}


def rules(pairing: Pairing, seat: Seat) -> Iterator[str]:
    game, side = seat.rules, pairing.side
    role = f", as the {printable(seat.role)}," if seat.role else ""
    other = boards.name_of(pairing, 1 - side)
    yield f"You play{role} {counted(seat.rounds, 'round')} against {other}."
    if isinstance(game, Blotto):
        yield from _blotto(pairing, game, seat)
    elif isinstance(game, HideAndSeek):
        yield from _hide_and_seek(game)
    elif isinstance(game, Paths):
        yield from _paths(game)
    elif isinstance(seat.space, Allocations):
        yield f"Share {seat.space.troops} among {counted(seat.space.length, 'place')}."
    yield f'After each round you are told {_TOLD[seat.feedback]} (feedback "{seat.feedback}").'


def _blotto(pairing: Pairing, game: Blotto, seat: Seat) -> Iterator[str]:
    troops = "at most " * (not game.spend_all) + counted(game.troops, "troop")
    yield f"Spread {troops} over {counted(game.battlefields, 'battlefield')}."
    if game.opponent_troops not in (None, game.troops):
        yield f"Your opponent has {game.opponent_troops}."
    if game.max_troops:
        yield f"The most for each: {' '.join(map(str, game.max_troops))}."
    if game.values_vary:
        yield "Their values change from round to round; the means are below."
    if seat.feedback != "total":
        yield boards.duels_key(pairing)


def _hide_and_seek(game: HideAndSeek) -> Iterator[str]:
    last = game.locations - 1
    yield f"The hider puts a presence of 0 to 1 at each of the locations 0 to {last},"
    yield f"at least {game.presence:g} in all."
    reach = "" if game.reach is None else f", each at most {game.reach} from the one before"
    yield f"The seeker searches {counted(game.moves, 'location')} in turn{reach},"
    yield "and scores the presence found."
    if game.forward_only:
        yield "It never steps to a lower location."
    for location, most in sorted(game.max_visits.items()):
        yield f"Location {location} takes at most {counted(most, 'visit')}."
    if game.hiding == "reactive":
        yield "Between searches, the hider may change the locations not yet searched."
        yield boards.AFTER_REACTING


def _paths(game: Paths) -> Iterator[str]:
    budget = "" if game.budget is None else f", at most {game.budget:g} in all"
    yield f"The adversary puts a loss of 0 to 1 on each edge{budget}."
    ends = f"from {printable(game.source)} to {printable(game.destination)}"
    yield f"The learner takes edges {ends}, and pays their losses."
    edges = (f"{at} ({tail} to {head})" for at, (tail, head) in enumerate(game.edges))
    yield f"The edges: {printable(', '.join(edges))}."


def stakes(pairing: Pairing, seat: Seat) -> list[Board]:
    values: Any = seat.rules.values if isinstance(seat.rules, Blotto) else None
    if not (lines := boards.stakes(pairing, values)):
        return []
    return [[boards.heading(seat.rules.places[0], range(len(lines[0].cells))), *lines]]


def how_to_answer(pairing: Pairing, seat: Seat) -> str:
    space, place = seat.space, printable(seat.rules.places[0])
    example = boards.in_one_line(pairing, pairing.side, space.sample(np.random.default_rng(0)))
    if isinstance(space, Amounts):
        form = f"an amount for each {place}, or only some as {place.upper()}:AMOUNT"
    elif pairing.walker is not None:
        form = f"each {place} that you take, in order"
    else:
        form = f"a number for each {place}" if isinstance(space, Allocations) else "your action"
    return (
        f'Type {form}, such as "{example}". '
        'Or type "same" to repeat your last action, "random", "help" or "quit".'
    )


def told(pairing: Pairing, seat: Seat, feedback: Any) -> list[Board]:
    if seat.feedback == "total":
        return []
    side, full = pairing.side, seat.feedback == "full"
    own = boards.action_board(pairing, side, [("you", feedback.action, "own")])
    others = []
    if full:
        play = boards.name_of(pairing, 1 - side), feedback.opponent_action, "other"
        others.append(boards.action_board(pairing, 1 - side, [play]))
    if hasattr(feedback, "outcomes"):
        values = boards.stakes(pairing, getattr(feedback, "values", None))
        marks = BoardLine("outcome", [boards.MARKS[outcome] for outcome in feedback.outcomes])
        losses = [] if full or not seat.rules.has_loss_tables else [_line("loss", feedback.losses)]
        return [[own[0], *values, own[1], *(board[1] for board in others), marks, *losses]]
    losses_at = np.asarray(feedback.losses)
    if isinstance(seat.space, Amounts):
        own.append(_line("loss", losses_at[list(map(int, own[0].cells))]))
    elif type(seat.rules) is HideAndSeek:
        own.append(_line("found", 1 - losses_at))
    else:
        own.append(_line("loss", losses_at))
        if not full and (observed := feedback.observed).ndim == 1:  # with side observations
            seen = np.setdiff1d(np.flatnonzero(~np.isnan(observed)), feedback.action)
            places = boards.heading(f"other {seat.rules.places[0]} seen", seen)
            others += [[places, _line("loss", observed[seen])]] * bool(len(seen))
    return [own, *others]


def _line(label: str, numbers: Any) -> BoardLine:
    return BoardLine(label, boards.cells(numbers))
