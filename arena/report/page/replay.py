"""A replayed match as one HTML page that steps through its rounds and needs no network."""

import base64
import json
import os
import zlib
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from arena.built_in import is_built_in
from arena.report import boards, match_summary
from arena.report.boards import Board
from arena.report.page.rendering import environment, write_file
from arena.report.presenters import presenter_of_game
from arena.results.replayed import Pairing, Transcript
from arena.text import printable

_MOST_ROUNDS = 10_000
_MOST_PLACES = 1_000_000  # This limits the places summed over all rounds on the page.
_LONGEST_PLAIN = 500_000  # Data with more characters than this is compressed.
_MOST_EDGES = 5_000_000_000  # Visiting this many edges to find best actions takes a few seconds.


def transcript_for(pairing: Pairing, chosen: Sequence[range] | None) -> Transcript:
    """Return an empty transcript that will store the chosen rounds, or by default all rounds.

    If there are too many for a page, it stores evenly spaced rounds and the last one.
    """
    spans = chosen or [range(pairing.rounds)]
    places = max(getattr(space, "length", space.shape[-1]) for space in pairing.spaces)
    count, most = sum(map(len, spans)), max(2, min(_MOST_ROUNDS, _MOST_PLACES // places))
    step = -(-count // most)
    wanted = {number for span in spans for number in (*span[::step], span[-1])}
    edges = getattr(pairing.spaces[pairing.side], "edge_count", 0)
    return Transcript(pairing, wanted.__contains__, 1, 1 + len(wanted) * edges // _MOST_EDGES)


def write_page(
    transcript: Transcript, page: Path, summary: str, notes: Sequence[str], folder: Path
) -> None:
    """Write the page. As it may be shared, the tournament's `folder` is removed from paths."""
    content = _html(transcript, summary, notes, folder).encode(errors="backslashreplace")
    write_file(page, content, "--html")


def _html(transcript: Transcript, summary: str, notes: Sequence[str], folder: Path) -> str:
    """Return the replay's page as HTML, with the data of its rounds embedded for replay.js."""

    def without_folder(text: str) -> str:
        return printable(text.replace(f"{folder}{os.sep}", ""), lines=True)

    pairing, rounds, forfeits = transcript.pairing, transcript.kept, transcript.forfeits
    if forfeits and transcript.latest and transcript.latest[-1] not in rounds[-1:]:
        rounds = [*rounds, transcript.latest[-1]]
    if len(rounds) < transcript.played:
        count = f"{len(rounds):,} of {transcript.played:,}"
        notes = [*notes, f"This page holds {count} rounds. Use --rounds to choose others."]
    game, total = pairing.game, None
    shown_loss = partial(presenter_of_game(game).shown_loss, game, pairing.side)
    if is_built_in(type(game)):  # A user's subclass may score differently.
        total = presenter_of_game(game).points_at_stake(dict(game))
    pool = _LinePool()
    bests = [round.hindsight(pairing.side) for round in rounds]
    if transcript.is_sparse:  # A round with no best action of its own shows the latest known one.
        for at in range(1, len(bests)):
            bests[at] = bests[at] or bests[at - 1]
    data = {
        "rounds": [
            [
                round.number,
                *(_rounded(round.scores[side]) for side in pairing.sides),
                _rounded(shown_loss(round.losses[pairing.side])[1]),
                _rounded(round.regret(pairing.side)),
                pool.add(boards.round_boards(round, best)),
            ]
            for round, best in zip(rounds, bests, strict=True)
        ],
        "match": pool.add(boards.match_boards(transcript)) if transcript.latest else [],
        "total": total,
        "lines": list(pool.lines),
        "kinds": list(pool.kinds),
    }
    templates = environment()
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return templates.get_template("replay.html").render(
        title=without_folder(match_summary.title(pairing)),
        names=[match_summary.name_of(pairing, side) for side in pairing.sides],
        summary=printable(summary),
        verdict=map(without_folder, match_summary.verdict(transcript, with_regret=False)),
        regret=match_summary.regret_summary(pairing, transcript.latest[-1])
        if transcript.latest
        else "",
        forfeit=bool(forfeits),
        traceback=without_folder("\n\n".join(f.traceback for f in forfeits if f.traceback)),
        notes=map(without_folder, notes),
        key=match_summary.outcome_legend(pairing) if rounds else "",
        match_title=match_summary.means_title(transcript),
        means_key=match_summary.means_legend(pairing),
        has_regret=any(regret is not None for *_, regret, _boards in data["rounds"]),
        loss_word=shown_loss(0.0)[0],
        data=data,
        stored=_compressed_if_long(data),
    )


def _compressed_if_long(data: Any) -> Any:
    """Return the data unchanged if it is short, and otherwise as compressed JSON in Base64."""
    text = json.dumps(data, separators=(",", ":"))
    if len(text) <= _LONGEST_PLAIN:
        return data
    return base64.b64encode(zlib.compress(text.encode())).decode()


def _rounded(value: float | None) -> float | None:
    """Round a number to six decimals to save space, and turn -0.0 into 0.0."""
    return None if value is None else round(value, 6) + 0.0


class _LinePool:
    """Stores each distinct line of a board once, since most lines repeat in many rounds."""

    def __init__(self) -> None:
        self.lines: dict[tuple[int, str], int] = {}
        self.kinds: dict[tuple[str, str], int] = {}

    def add(self, board_list: list[Board]) -> Any:
        """Add the boards' lines to the pool, and return the boards with indices for their lines."""

        def index(line: boards.BoardLine) -> int:
            kind = self.kinds.setdefault((line.label, line.style), len(self.kinds))
            # The page splits a line at its spaces, and an action's name may contain some.
            unbroken = (cell.replace(" ", "\N{NO-BREAK SPACE}") for cell in line.cells)
            cells = ("" if line.style == "duel" else " ").join(unbroken)
            return self.lines.setdefault((kind, cells), len(self.lines))

        return [[index(line) for line in board] for board in board_list]
