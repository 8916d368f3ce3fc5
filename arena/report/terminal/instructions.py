"""What a person who plays by hand sees. It reveals no more than their seat and their feedback."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from arena.errors import counted
from arena.player import Seat
from arena.report import boards
from arena.report.boards import Board, BoardLine, LabelledAction
from arena.report.formatting import format_cells
from arena.report.match_summary import name_of, outcome_legend
from arena.report.presenters import presenter_of_game
from arena.results.replayed import Pairing
from arena.spaces.amounts import Amounts
from arena.spaces.choices import action_names
from arena.text import printable

_SEEN_AT_LEVEL = {
    "total": "only your loss",
    "outcomes": "how each part of your action fared",
    "graph": "how each part of your action fared",
    "full": "everything, including your opponent's action",
}


def rules(pairing: Pairing, seat: Seat) -> Iterator[str]:
    """Yield the sentences that explain the match before its first round."""
    presenter = presenter_of_game(seat.rules)
    role = f", as the {printable(seat.role)}," if seat.role else ""
    opponent = name_of(pairing, 1 - pairing.side)
    yield f"You play{role} {counted(seat.rounds, 'round')} against {opponent}."
    yield from map(printable, presenter.instructions(seat.rules, seat.space))
    if presenter.has_outcome_marks and seat.feedback != "total":
        yield outcome_legend(pairing)
    yield f'After each round you see {_SEEN_AT_LEVEL[seat.feedback]} (feedback "{seat.feedback}").'


def stake_boards(pairing: Pairing, seat: Seat) -> list[Board]:
    """Return a board with the known values and head starts, or no board if there are none."""
    values = presenter_of_game(seat.rules).known_values(seat.rules)
    if not (lines := boards.stake_lines(pairing, values)):
        return []
    return [[boards.heading(seat.rules.places[0], range(len(lines[0].cells))), *lines]]


def how_to_answer(pairing: Pairing, seat: Seat) -> str:
    """Return the sentences that say what to type at the prompt, with an example of an action."""
    example = seat.space.sample(np.random.default_rng(0))
    return (
        f"Type {presenter_of_game(seat.rules).answer_format(pairing)}, "
        f'such as "{boards.action_text(pairing, pairing.side, example)}". '
        'Or type "same" to repeat your last action, "random", "help" or "quit".'
    )


def feedback_boards(pairing: Pairing, seat: Seat, feedback: Any) -> list[Board]:
    """Return the boards that show one round's feedback."""
    if seat.feedback == "total":
        return []
    side, is_full = pairing.side, seat.feedback == "full"
    player_board = boards.action_board(
        pairing, side, [LabelledAction("you", feedback.action, "own")]
    )
    other_boards = []
    if is_full:
        play = LabelledAction(name_of(pairing, 1 - side), feedback.opponent_action, "other")
        other_boards.append(boards.action_board(pairing, 1 - side, [play]))
    if hasattr(feedback, "outcomes"):  # Both sides play on the same places, and share one board.
        stakes = boards.stake_lines(pairing, getattr(feedback, "values", None))
        actions = [board[1] for board in (player_board, *other_boards)]
        shared = [player_board[0], *stakes, *actions, boards.duel_line(feedback.outcomes)]
        if not is_full and seat.rules.has_loss_tables:
            shared.append(_line("loss", feedback.losses))
        return [shared]
    losses = np.asarray(feedback.losses)
    if isinstance(seat.space, Amounts):
        player_board.append(_line("loss", losses[list(map(int, player_board[0].cells))]))
        return [player_board, *other_boards]
    label, numbers = presenter_of_game(seat.rules).step_feedback(seat.rules, side, losses)
    player_board.append(_line(label, numbers))
    if label == "loss" and not is_full:
        other_boards += _side_observation_boards(seat, feedback)
    return [player_board, *other_boards]


def _side_observation_boards(seat: Seat, feedback: Any) -> list[Board]:
    """Return a board with the losses seen at places that were not played, if there are any."""
    observed = feedback.observed
    if observed.ndim != 1:
        return []
    seen = np.setdiff1d(np.flatnonzero(~np.isnan(observed)), seat.space.check(feedback.action))
    names = action_names(seat.space) or range(len(observed))
    places = boards.heading(f"other {seat.rules.places[0]} seen", (names[at] for at in seen))
    return [[places, _line("loss", observed[seen])]] if len(seen) else []


def _line(label: str, numbers: Any) -> BoardLine:
    return BoardLine(label, format_cells(numbers))
