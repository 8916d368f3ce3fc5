"""A tournament's stages as displays see them, and the leaderboard that they make together."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from arena.errors import InputError, fixed_word, suggestion
from arena.results.display import readable
from arena.results.standings.meetings import Meeting
from arena.results.standings.standings import Standings
from arena.results.table import Columns, Row, Table, from_rows, objects

_LAST_ROUNDS = {1: "Final", 2: "Semi-finals", 4: "Quarter-finals"}
_PAIRINGS_COLUMNS = (
    *("stage", "round", "player", "opponent", "seed", "opponent_seed", "score", "opponent_score"),
    *("wins", "draws", "losses", "winner", "decided_by"),
)


class Place(NamedTuple):
    entry: int
    rank: int | None
    """Within its role, and in a stage's own table within its group. None until it has played."""
    tie_break: str | None
    """What parted it from entries that were level with it: one of `tie_breaks`, or "lot"."""
    advanced: bool
    """False until the next stage is drawn."""


class Group(NamedTuple):
    """With roles, a group has one of these for each."""

    name: str | None
    """A letter; None where a stage has only one group."""
    role: str | None
    places: list[Place]


class Round(NamedTuple):
    name: str
    """Such as "Round 3" or "Semi-finals"."""
    meetings: list[Meeting]
    """In a knockout, the winners of each two in a row meet next."""


class StageView(NamedTuple):
    """`seeds`, `groups` and `rounds` hold only what has been drawn, and so may be empty."""

    name: str
    format: Literal["round-robin", "swiss", "knockout"]
    advance: int | None
    seeds: list[int]
    """Its entries, best first."""
    groups: list[Group]
    """Its tables. A Swiss stage or a knockout has one."""
    rounds: list[Round]
    """A round robin has none."""
    standings: Standings
    """`leaderboard()` has its figures, `stage` its keys, and `setting` its rounds and rules."""


def stage_view(standings: Standings) -> StageView:
    stage, draw, ranking = standings.stage, standings.draw, standings.ranking
    assert stage is not None and draw is not None
    groups = [
        Group(
            standings.group_names[division.entries[0]],
            standings.entries["role"][division.entries[0]],
            [place_of(standings, entry) for entry in division.entries],
        )
        for division in ranking.divisions
    ]
    rounds = [
        Round(_round_name(standings, number, len(meetings)), meetings)
        for number, meetings in enumerate(standings.rounds, 1)
    ]
    keys = stage["name"], stage["format"], stage["advance"]
    return StageView(*keys, draw["seeds"], groups, rounds, standings)


def place_of(standings: Standings, entry: int) -> Place:
    ranking = standings.ranking
    return Place(
        entry, ranking.ranks[entry], ranking.tie_breaks[entry], entry in standings.advanced
    )


def _round_name(standings: Standings, number: int, pairs: int) -> str:
    if not standings.is_knockout or (standings.stage and standings.stage["advance"]):
        return f"Round {number}"
    return _LAST_ROUNDS.get(pairs, f"Round of {2 * pairs:,}")


def meeting_cells(stage: StageView, meeting: Meeting, dash: str = "–") -> dict[str, str]:
    """A meeting as people read it. In a knockout, each name has its seed."""
    standings, names = stage.standings, stage.standings.entries["name"]

    def named(entry: int) -> str:
        return names[entry] + f" ({stage.seeds.index(entry) + 1})" * standings.is_knockout

    first, second, winner, decided_by, scores, record, forfeits = meeting
    remarks = [f"on {decided_by}"] * (decided_by not in (None, "bye", standings.about["rank_by"]))
    remarks += [
        f"{names[e]} forfeited {n}" for e, n in zip(meeting[:2], forfeits, strict=True) if n
    ]
    return {
        "player": named(first),
        "opponent": "(bye)" if second is None else named(second),
        "score": " : ".join(readable("score", score) for score in scores or ()),
        "wins": dash.join(map(str, record)) * (sum(record) > 1 and standings.about["has_winner"]),
        "winner": "(draw)" * bool(scores) if winner is None else names[winner],
        "remarks": ", ".join(remarks),
    }


def stage_named(name: str, names: list[str]) -> int:
    """The position of the stage that a user means."""
    if not names:
        raise InputError("--stage: this tournament has no stages.")
    if (word := fixed_word(name)) not in (words := list(map(fixed_word, names))):
        raise InputError(f'--stage: "{name}" is not a stage. {suggestion(name, names)}')
    return words.index(word)


def final_order(stages: list[Standings]) -> list[tuple[Standings, Place]]:
    """Side by side, each entry with the last stage that it reached, and its rank in the whole."""
    order: list[tuple[Standings, Place]] = []
    for side in (0, 1):
        placed: set[int] = set()
        for standings in reversed(stages):
            ranking = standings.ranking
            for entries, tie_break in ranking.merged:
                own = [e for e in entries if standings.sides[e] == side and e not in placed]
                for entry in own:
                    rank = ranking.ranks[entry] and len(placed) + 1
                    decided = tie_break or ranking.tie_breaks[entry]
                    order.append((standings, Place(entry, rank, decided, advanced=False)))
                placed.update(own)
    return order


def in_final_order(stages: list[Standings], make: Callable[[Standings], Columns]) -> Columns:
    """Of a table with a row for an entry in a stage, each entry's row in its last.

    Figures are not added up over stages, as those may differ in their rules.
    """
    parts = [make(standings) for standings in stages]
    listed = ((s, name) for s, part in zip(stages, parts, strict=True) for name in part["player"])
    row_of = {key: row for row, key in enumerate(listed)}
    found = ((row_of.get((s, s.entries["name"][p.entry])), p) for s, p in final_order(stages))
    places = {row: place for row, place in found if row is not None}
    rows = np.array(list(places), int)
    columns = {key: np.concatenate([part[key] for part in parts])[rows] for key in parts[0]}
    columns["rank"] = objects([place.rank for place in places.values()])
    if "tie_break" in columns:
        columns["tie_break"] = objects([place.tie_break for place in places.values()])
    if "distinct_from_next" in columns:
        columns["distinct_from_next"][np.diff(rows, append=-1) != 1] = None
    return columns


def pairings_table(stages: list[Standings]) -> Table:
    rows: list[Row] = []
    for standings in stages:
        if not standings.stage or not standings.draw:
            continue
        names = dict(enumerate(standings.entries["name"])) | {None: None}
        seeds = {entry: at for at, entry in enumerate(standings.draw["seeds"], 1)} | {None: None}
        for number, meetings in enumerate(standings.rounds, 1):
            for first, second, winner, decided_by, scores, record, _ in meetings:
                who = names[first], names[second], seeds[first], seeds[second]
                figures = (*scores, *record) if scores else (None,) * 5
                values = standings.stage["name"], number, *who, *figures, names[winner], decided_by
                rows.append(dict(zip(_PAIRINGS_COLUMNS, values, strict=True)))
    return from_rows("pairings", rows, _PAIRINGS_COLUMNS)
