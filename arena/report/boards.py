"""Boards are the small tables that show a round or a match, in a terminal or on a page."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from arena.report.formatting import format_cell, format_cells
from arena.report.match_summary import name_of
from arena.report.presenters import presenter_of_game
from arena.results.replayed import Hindsight, Pairing, Round, Transcript
from arena.spaces.amounts import Amounts
from arena.spaces.choices import action_names, named
from arena.text import printable


class BoardLine(NamedTuple):
    label: str
    cells: list[str]
    style: str = ""
    """The line's CSS class on the page: "own", "other", "best" or "duel"."""


Board = list[BoardLine]
"""Lines of equal length. The first line holds the columns' headings."""


class LabelledAction(NamedTuple):
    """An action, with the label and the style of the line that will show it."""

    label: str
    action: Any
    style: str


def heading(label: str, places: Iterable[Any]) -> BoardLine:
    """Return a board's first line, which names the place in each column."""
    return BoardLine(printable(label), [str(place) for place in places])


def action_text(pairing: Pairing, side: int, action: Any) -> str:
    """Return a side's action as one line of text."""
    if isinstance(pairing.spaces[side], Amounts):
        # Most amounts are 0, so list only the others, each with its place.
        used = (f"{place}:{format_cell(float(action[place]))}" for place in np.flatnonzero(action))
        return " ".join(used) or "nothing"
    return " ".join(_action_cells(pairing, side, action))


def duel_line(outcomes: Iterable[int]) -> BoardLine:
    """Return a line that marks each place as won (1, "+"), tied (0, "=") or lost (-1, "-")."""
    return BoardLine("outcome", ["=+-"[outcome] for outcome in outcomes], "duel")


def outcome_line(round: Round) -> BoardLine:
    """Return the line that shows how each place or step of a round turned out."""
    if round.duels is not None:
        return duel_line(round.duels)
    game, side = round.pairing.game, round.pairing.side
    presenter = presenter_of_game(game)
    numbers = [presenter.shown_loss(game, side, outcome)[1] for outcome in round.outcomes]
    return BoardLine(presenter.outcome_label(round.pairing), format_cells(numbers))


def stake_lines(pairing: Pairing, values: Sequence[float] | None) -> list[BoardLine]:
    """Return lines for the places' values, if they differ, and for any head starts."""
    lines = []
    if values is not None and len(set(values)) > 1:
        lines.append(BoardLine("value %", [format_cell(round(100 * value, 1)) for value in values]))
    if starts := presenter_of_game(pairing.game).head_starts(pairing.game, pairing.side):
        lines.append(BoardLine("head start", [f"{start:+}" if start else "0" for start in starts]))
    return lines


def action_board(pairing: Pairing, side: int, plays: Sequence[LabelledAction]) -> Board:
    """Return a board with a heading and a line for each of one side's actions."""
    place = pairing.game.places[0]
    if isinstance(pairing.spaces[side], Amounts):
        used = np.flatnonzero(np.any([play.action for play in plays], axis=0))
        used = used if len(used) else np.zeros(1, int)
        lines = [
            BoardLine(play.label, format_cells(play.action[used]), play.style) for play in plays
        ]
        return [heading(place, used), *lines]
    lines = [_action_line(pairing, side, play) for play in plays]
    if action_names(pairing.spaces[side]):  # A named action has no steps to number.
        return [heading("", ["action"]), *lines]
    steps = range(max(len(line.cells) for line in lines))
    label = place if pairing.walker is None else f"{place} at step"
    return _padded([heading(label, steps), *lines])


def round_boards(round: Round, best: Hindsight | None) -> list[Board]:
    """Return the boards for one round: both actions, the outcome, and the best action so far."""
    pairing = round.pairing
    player_side, opponent_side = pairing.sides
    plays = {
        player_side: [
            LabelledAction(name_of(pairing, player_side), round.actions[player_side], "own")
        ],
        opponent_side: [
            LabelledAction(name_of(pairing, opponent_side), round.actions[opponent_side], "other")
        ],
    }
    if best:
        plays[player_side].append(LabelledAction("best so far", best.action, "best"))
    if round.duels is not None:  # Both sides play on the same places, so they share one board.
        ours, theirs = (
            [_action_line(pairing, s, play) for play in plays[s]]
            for s in (player_side, opponent_side)
        )
        places = heading(pairing.game.places[0], range(len(round.duels)))
        stakes = stake_lines(pairing, round.values)
        return [_padded([places, *stakes, ours[0], *theirs, outcome_line(round), *ours[1:]])]
    boards = []
    side_with_steps = player_side if pairing.walker is None else pairing.walker
    for side in pairing.sides:
        board = action_board(pairing, side, plays[side])
        if side == side_with_steps and not isinstance(pairing.spaces[side], Amounts):
            board.insert(2, outcome_line(round))
        boards.append(_padded(board))
    return boards


def match_boards(transcript: Transcript) -> list[Board]:
    """Return the boards for a whole match: mean play, outcomes, and the best fixed action."""
    pairing, last = transcript.pairing, transcript.latest[-1]
    lines = [
        BoardLine(name_of(pairing, side), format_cells(transcript.profiles[side].round(2)), style)
        for side, style in zip(pairing.sides, ("own", "other"), strict=True)
    ]
    if transcript.duels:
        values_vary = presenter_of_game(pairing.game).values_vary(pairing.game)
        stakes = stake_lines(pairing, None if values_vary else last.values)
        lines = [*stakes, *lines, *_duel_share_lines(transcript)]
    extra_boards = []
    if best := last.hindsight(pairing.side):
        play = LabelledAction("best fixed", best.action, "best")
        # In a large game each mean covers several places, so an action does not line up with them.
        is_amounts = isinstance(pairing.spaces[pairing.side], Amounts)
        if transcript.duels or (is_amounts and len(best.action) == len(lines[0].cells)):
            lines.append(_action_line(pairing, pairing.side, play))
        else:
            extra_boards.append(action_board(pairing, pairing.side, [play]))
    place, numbers = pairing.game.places[0], range(max(len(line.cells) for line in lines))
    names = [action_names(pairing.spaces[side]) or numbers for side in pairing.sides]
    if names[0] == names[1]:
        return [_padded([heading(place, names[0]), *lines]), *extra_boards]
    # The sides have different actions, so each needs a heading of its own.
    own, other = ([heading(place, names[at]), lines[at]] for at in (0, 1))
    return [_padded(own), _padded(other), *extra_boards]


def _action_cells(pairing: Pairing, side: int, action: Any) -> list[str]:
    action = named(pairing.spaces[side], action)
    return presenter_of_game(pairing.game).action_cells(pairing.game, side, action)


def _action_line(pairing: Pairing, side: int, play: LabelledAction) -> BoardLine:
    return BoardLine(play.label, _action_cells(pairing, side, play.action), play.style)


def _duel_share_lines(transcript: Transcript) -> list[BoardLine]:
    """Return lines with how often each place was won, tied (if any ever was) and lost."""
    lines = []
    for label, outcome in (("won %", 1), ("tied %", 0), ("lost %", -1)):
        counts = [by_outcome[outcome] for by_outcome in transcript.duels]
        if outcome or any(counts):
            lines.append(BoardLine(label, [_percent(count, transcript.played) for count in counts]))
    return lines


def _percent(count: int, total: int) -> str:
    """Return a whole percentage, which is 0 only for "never" and 100 only for "always"."""
    share = round(100 * count / total)
    return str(min(max(share, 1), 99) if 0 < count < total else share)


def _padded(board: Board) -> Board:
    """Pad the shorter lines with empty cells, so that all lines have the same length."""
    width = max(len(line.cells) for line in board)
    return [line._replace(cells=line.cells + [""] * (width - len(line.cells))) for line in board]
