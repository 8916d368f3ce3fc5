"""A watched match in the terminal."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from rich.cells import cell_len, set_cell_size

from arena.errors import counted
from arena.report import boards
from arena.report.boards import Board
from arena.results.replayed import Pairing, Round, Transcript
from arena.spaces.amounts import Amounts

ENDS = 20
"""The most rounds shown from each end of a match, unless rounds are chosen."""
_WHOLE_LINES, _END_LINES, _END_ROUNDS = 100, 30, 10
_ALWAYS_IN_FULL = 3  # so few rounds get boards, which say more than a line
_LONGEST_LABEL = 18


def transcript_for(pairing: Pairing, chosen: Sequence[range] | None) -> Transcript:
    spans = [range(ENDS)] if chosen is None else chosen
    return Transcript(pairing, lambda number: any(number in span for span in spans), ENDS)


def rounds_text(transcript: Transcript, width: int, *, chosen: bool) -> Iterator[str]:
    pairing = transcript.pairing
    rounds = transcript.kept if chosen else _ends(transcript, width)
    if not rounds:
        return
    key = boards.key(pairing, rounds[0])
    if lines := _in_lines(rounds, width):
        yield from [*lines, ""]
        if any(isinstance(space, Amounts) for space in pairing.spaces):
            key += " 3:0.5 is an amount of 0.5 at place 3."
        key += " The last columns are for the first player, so far."
    else:
        for round, gap in zip(rounds, _gaps(rounds), strict=True):
            yield from [f"... {counted(gap, 'round')} ...", ""] if gap else []
            yield from _in_full(round, width)
    yield from wrapped(key, width)
    if not chosen and len(rounds) < transcript.played:
        shown = {round.number for round in rounds}
        first = next(number for number in range(transcript.played) if number not in shown)
        last = min(first + 9, transcript.played - 1)
        yield f"For other rounds: --rounds {first}-{last}, --rounds all, or --html PAGE."
    yield ""


def match_text(transcript: Transcript, width: int) -> Iterator[str]:
    if transcript.latest:
        yield boards.match_title(transcript)
        yield from boards_text(boards.match_boards(transcript), width)
        yield from [*wrapped(boards.means_key(transcript.pairing), width), ""]
    for sentence in boards.verdict(transcript):
        yield from wrapped(sentence, width)


def wrapped(words: str, width: int) -> list[str]:
    wide = cell_len(words) - len(words)  # such characters take two columns
    return textwrap.wrap(words, max(width - wide, width // 2), break_on_hyphens=False)


def boards_text(several: Iterable[Board], width: int) -> Iterator[str]:
    """A board that is too wide goes on in strips below."""
    several = list(several)
    labels = min(
        _LONGEST_LABEL, max((cell_len(line.label) for b in several for line in b), default=0)
    )
    for board in several:
        size = 1 + max(len(cell) for line in board for cell in line.cells)
        size += labels + (size + 1) * len(board[0].cells) + 2 <= width
        count = max(1, (width - labels - 2) // size)
        count = count - count % 5 if 10 < count < len(board[0].cells) else count
        for start in range(0, len(board[0].cells), count):
            for line in board:
                shown = "".join(cell.rjust(size) for cell in line.cells[start : start + count])
                yield f"  {_fitted(line.label, labels)}{shown}".rstrip()
            yield ""


def _fitted(label: str, size: int) -> str:
    """The middle gives way, as names in a sweep differ at their ends."""
    if cell_len(label) <= size:
        return set_cell_size(label, size)
    end = set_cell_size(label[::-1], (size - 1) // 2)[::-1]
    return f"{set_cell_size(label, size - 1 - cell_len(end))}…{end}"


def _ends(transcript: Transcript, width: int) -> list[Round]:
    """All of a short match, and of a longer one as much of each end as fills a screen."""
    rounds = list(
        {round.number: round for round in [*transcript.kept, *transcript.latest]}.values()
    )
    if not rounds:
        return []
    height = 1 if _in_lines(rounds, width) else len(list(_in_full(rounds[0], width)))
    if len(rounds) == transcript.played and height * len(rounds) <= _WHOLE_LINES:
        return rounds
    count = min(max(_END_LINES // height, 1), _END_ROUNDS)
    return rounds if len(rounds) <= 2 * count else rounds[:count] + rounds[-count:]


def _gaps(rounds: Sequence[Round]) -> list[int]:
    return [0, *(after.number - before.number - 1 for before, after in pairwise(rounds))]


def _in_full(round: Round, width: int) -> Iterator[str]:
    yield from wrapped(f"Round {round.number}: {boards.standing(round)}", width)
    best = round.hindsight(round.pairing.side)
    yield from boards_text(boards.round_boards(round, best), width)


def _in_lines(rounds: Sequence[Round], width: int) -> list[str] | None:
    """A line for each round, if that fits and leaves out nothing that changes."""
    pairing = rounds[0].pairing
    if len(rounds) <= _ALWAYS_IN_FULL or getattr(pairing.game, "values_vary", False):
        return None
    rows = []
    for round in rounds:
        outcome, regret = boards.outcome_line(round), round.regret(pairing.side)
        actions = (boards.in_one_line(pairing, s, round.actions[s]) for s in pairing.sides)
        outcomes = ("" if len(round.duels or ()) > 6 else " ").join(outcome.cells)
        so_far = f"{round.scores[pairing.side]:z.4f}", "" if regret is None else f"{regret:z.2f}"
        rows.append([str(round.number), *actions, outcomes, *so_far])
    names = (boards.name_of(pairing, side) for side in pairing.sides)
    head = ["round", *names, outcome.label, "score", "regret" * pairing.game.has_regret]
    sizes = [
        max(min(cell_len(title), _LONGEST_LABEL), *map(len, column))
        for title, *column in zip(head, *rows, strict=True)
    ]
    gap = next((" " * gap for gap in (3, 2) if sum(sizes) + 5 * gap <= width), None)
    if gap is None:
        return None

    def line(row: list[str]) -> str:
        return gap.join(
            _fitted(cell, size) if 1 <= at <= 3 else cell.rjust(size)
            for at, (cell, size) in enumerate(zip(row, sizes, strict=True))
        ).rstrip()

    lines = [line(head)]
    for row, skipped in zip(rows, _gaps(rounds), strict=True):
        lines += ["...".rjust(sizes[0])] * bool(skipped) + [line(row)]
    return lines
