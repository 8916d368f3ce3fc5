"""A replayed match as text in the terminal."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from rich.cells import cell_len, set_cell_size

from arena.errors import counted
from arena.report import boards, match_summary
from arena.report.boards import Board
from arena.report.presenters import presenter_of_game
from arena.results.replayed import Pairing, Round, Transcript
from arena.spaces.amounts import Amounts

_STORED_AT_EACH_END = 20  # This many first and last rounds are stored, unless rounds are chosen.
_MOST_LINES_FOR_WHOLE_MATCH = 100
_MOST_LINES_AT_EACH_END, _MOST_ROUNDS_AT_EACH_END = 30, 10
_MOST_ROUNDS_ALWAYS_AS_BOARDS = 3  # A board shows more than a table's row, so short matches get it.
_LONGEST_LABEL = 18


def transcript_for(pairing: Pairing, chosen: Sequence[range] | None) -> Transcript:
    """Return an empty transcript that will store the chosen rounds, or else both ends."""
    spans = [range(_STORED_AT_EACH_END)] if chosen is None else chosen
    return Transcript(
        pairing, lambda number: any(number in span for span in spans), _STORED_AT_EACH_END
    )


def rounds_text(transcript: Transcript, width: int, *, chosen: bool) -> Iterator[str]:
    """Yield the lines that show the rounds, as one table if it fits and otherwise as boards."""
    pairing = transcript.pairing
    rounds = transcript.kept if chosen else _first_and_last_rounds(transcript, width)
    if not rounds:
        return
    legend = match_summary.outcome_legend(pairing)
    if lines := _rounds_as_table(rounds, width):
        yield from [*lines, ""]
        if any(isinstance(space, Amounts) for space in pairing.spaces):
            legend += ' "3:0.5" means an amount of 0.5 at place 3.'
        legend += " The last columns are for the first player, so far."
    else:
        for round, skipped in zip(rounds, _skipped_before(rounds), strict=True):
            if skipped:
                yield from [f"... {counted(skipped, 'round')} ...", ""]
            yield from _round_as_boards(round, width)
    yield from wrapped(legend, width)
    if not chosen and len(rounds) < transcript.played:
        shown = {round.number for round in rounds}
        first = next(number for number in range(transcript.played) if number not in shown)
        last = min(first + 9, transcript.played - 1)
        yield f"For other rounds: --rounds {first}-{last}, --rounds all, or --html PAGE."
    yield ""


def match_text(transcript: Transcript, width: int) -> Iterator[str]:
    """Yield the lines that sum up a match: its averages and then its result."""
    if transcript.latest:
        yield match_summary.means_title(transcript)
        yield from boards_text(boards.match_boards(transcript), width)
        yield from [*wrapped(match_summary.means_legend(transcript.pairing), width), ""]
    for sentence in match_summary.verdict(transcript):
        yield from wrapped(sentence, width)


def wrapped(text: str, width: int) -> list[str]:
    """Split text into lines of at most `width` columns."""
    wide = cell_len(text) - len(text)  # Some characters, such as Chinese ones, take two columns.
    return textwrap.wrap(text, max(width - wide, width // 2), break_on_hyphens=False)


def boards_text(board_list: Iterable[Board], width: int) -> Iterator[str]:
    """Yield the lines of several boards. A board that is too wide continues in strips below."""
    board_list = list(board_list)
    longest = max((cell_len(line.label) for board in board_list for line in board), default=0)
    label_width = min(_LONGEST_LABEL, longest)
    room = width - label_width - 2
    for board in board_list:
        columns = len(board[0].cells)
        cell_width = 1 + max(len(cell) for line in board for cell in line.cells)
        if (cell_width + 1) * columns <= room:
            cell_width += 1
        per_strip = max(1, room // cell_width)
        if 10 < per_strip < columns:
            per_strip -= per_strip % 5
        for start in range(0, columns, per_strip):
            for line in board:
                cells = line.cells[start : start + per_strip]
                text = "".join(cell.rjust(cell_width) for cell in cells)
                yield f"  {_fit_label(line.label, label_width)}{text}".rstrip()
            yield ""


def _fit_label(label: str, width: int) -> str:
    """Pad or shorten a label to `width` columns."""
    if cell_len(label) <= width:
        return set_cell_size(label, width)
    # Cut out the middle, because the names in a sweep differ at their ends.
    end = set_cell_size(label[::-1], (width - 1) // 2)[::-1]
    return f"{set_cell_size(label, width - 1 - cell_len(end))}…{end}"


def _first_and_last_rounds(transcript: Transcript, width: int) -> list[Round]:
    """Return all rounds of a short match, or about a screenful from the ends of a longer one."""
    by_number = {round.number: round for round in [*transcript.kept, *transcript.latest]}
    if not (rounds := list(by_number.values())):
        return []
    height = 1 if _rounds_as_table(rounds, width) else len(list(_round_as_boards(rounds[0], width)))
    if len(rounds) == transcript.played and height * len(rounds) <= _MOST_LINES_FOR_WHOLE_MATCH:
        return rounds
    count = min(max(_MOST_LINES_AT_EACH_END // height, 1), _MOST_ROUNDS_AT_EACH_END)
    return rounds if len(rounds) <= 2 * count else rounds[:count] + rounds[-count:]


def _skipped_before(rounds: Sequence[Round]) -> list[int]:
    """Return, for each round, how many rounds are missing between it and the one listed before."""
    return [0, *(after.number - before.number - 1 for before, after in pairwise(rounds))]


def _round_as_boards(round: Round, width: int) -> Iterator[str]:
    """Yield the lines that show one round in full: its running totals and its boards."""
    yield from wrapped(f"Round {round.number}: {match_summary.running_totals(round)}", width)
    best = round.hindsight(round.pairing.side)
    yield from boards_text(boards.round_boards(round, best), width)


def _rounds_as_table(rounds: Sequence[Round], width: int) -> list[str] | None:
    """Return the lines of a table with a row for each round, or None if boards are needed.

    Boards are needed if the table is too wide, or if it would hide values that change.
    """
    pairing = rounds[0].pairing
    values_vary = presenter_of_game(pairing.game).values_vary(pairing.game)
    if len(rounds) <= _MOST_ROUNDS_ALWAYS_AS_BOARDS or values_vary:
        return None
    rows = []
    for round in rounds:
        outcome, regret = boards.outcome_line(round), round.regret(pairing.side)
        actions = (boards.action_text(pairing, s, round.actions[s]) for s in pairing.sides)
        outcomes = ("" if len(round.duels or ()) > 6 else " ").join(outcome.cells)
        so_far = f"{round.scores[pairing.side]:z.4f}", "" if regret is None else f"{regret:z.2f}"
        rows.append([str(round.number), *actions, outcomes, *so_far])
    names = (match_summary.name_of(pairing, side) for side in pairing.sides)
    head = ["round", *names, outcome.label, "score", "regret" if pairing.game.has_regret else ""]
    sizes = [
        max(min(cell_len(title), _LONGEST_LABEL), *map(len, column))
        for title, *column in zip(head, *rows, strict=True)
    ]
    gap = next((" " * gap for gap in (3, 2) if sum(sizes) + 5 * gap <= width), None)
    if gap is None:
        return None

    def format_row(row: list[str]) -> str:
        # The actions and the outcome are aligned left, and the numbers right.
        return gap.join(
            _fit_label(cell, size) if 1 <= column <= 3 else cell.rjust(size)
            for column, (cell, size) in enumerate(zip(row, sizes, strict=True))
        ).rstrip()

    lines = [format_row(head)]
    for row, skipped in zip(rows, _skipped_before(rounds), strict=True):
        if skipped:
            lines.append("...".rjust(sizes[0]))
        lines.append(format_row(row))
    return lines
