"""A watched match as one page that plays it, and needs no network."""

import base64
import json
import os
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from arena.games.blotto import Blotto
from arena.report import boards
from arena.report.boards import Board
from arena.report.page.rendering import write_file
from arena.report.page.scale import points_at_stake
from arena.results.replayed import Pairing, Transcript
from arena.text import printable

_MOST_ROUNDS, _MOST_PLACES = 10_000, 1_000_000  # places in all its rounds
_LONGEST_PLAIN = 500_000  # characters of data; more are compressed
_MOST_EDGES = 5_000_000_000  # passed over in finding best actions: a few seconds


def transcript_for(pairing: Pairing, chosen: Sequence[range] | None) -> Transcript:
    """Of too many rounds, the page holds some that are evenly spaced, and the last."""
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
    """The page may be passed on, so it names files without the tournament's `folder`."""
    content = _html(transcript, summary, notes, folder).encode(errors="backslashreplace")
    write_file(page, content, "--html")


def _html(transcript: Transcript, summary: str, notes: Sequence[str], folder: Path) -> str:
    from arena.report.page.rendering import environment

    def shared(text: str) -> str:
        return printable(text.replace(f"{folder}{os.sep}", ""), lines=True)

    pairing, rounds, forfeit = transcript.pairing, transcript.kept, transcript.forfeit
    if forfeit and transcript.latest and transcript.latest[-1] not in rounds[-1:]:
        rounds = [*rounds, transcript.latest[-1]]
    if len(rounds) < transcript.played:
        count = f"{len(rounds):,} of {transcript.played:,}"
        held = f"This page holds {count} rounds; --rounds chooses them."
        notes = [*notes, held]
    pool = _Pool()
    bests = [round.hindsight(pairing.side) for round in rounds]
    if transcript.is_sparse:
        for at in range(1, len(bests)):
            bests[at] = bests[at] or bests[at - 1]
    data = {
        "rounds": [
            [
                round.number,
                *(_short(round.scores[side]) for side in pairing.sides),
                _short(round.losses[pairing.side]),
                _short(round.regret(pairing.side)),
                pool.packed(boards.round_boards(round, best)),
            ]
            for round, best in zip(rounds, bests, strict=True)
        ],
        "match": pool.packed(boards.match_boards(transcript)) if transcript.latest else [],
        "total": points_at_stake(dict(pairing.game)) if type(pairing.game) is Blotto else None,
        "lines": list(pool.lines),
        "kinds": list(pool.kinds),
    }
    templates = environment()
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return templates.get_template("replay.html").render(
        title=shared(boards.title(pairing)),
        names=[boards.name_of(pairing, side) for side in pairing.sides],
        summary=printable(summary),
        verdict=map(shared, boards.verdict(transcript, with_regret=False)),
        regret=boards.regret_summary(pairing, transcript.latest[-1]) if transcript.latest else "",
        forfeit=forfeit,
        traceback=shared(forfeit.traceback) if forfeit else "",
        notes=map(shared, notes),
        key=boards.key(pairing, rounds[0]) if rounds else "",
        match_title=boards.match_title(transcript),
        means_key=boards.means_key(pairing),
        has_regret=any(row[4] is not None for row in data["rounds"]),
        data=data,
        stored=_compressed_if_long(data),
    )


def _compressed_if_long(data: Any) -> Any:
    text = json.dumps(data, separators=(",", ":"))
    if len(text) <= _LONGEST_PLAIN:
        return data
    return base64.b64encode(zlib.compress(text.encode())).decode()


def _short(value: float | None) -> float | None:
    return None if value is None else round(value, 6) + 0.0


class _Pool:
    """Most lines come again and again, so each is written once and then called by its number."""

    def __init__(self) -> None:
        self.lines: dict[tuple[int, str], int] = {}
        self.kinds: dict[tuple[str, str], int] = {}

    def packed(self, several: list[Board]) -> Any:
        def index(line: boards.BoardLine) -> int:
            kind = self.kinds.setdefault((line.label, line.style), len(self.kinds))
            cells = ("" if line.style == "duel" else " ").join(line.cells)
            return self.lines.setdefault((kind, cells), len(self.lines))

        return [[index(line) for line in board] for board in several]
