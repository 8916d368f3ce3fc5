"""The tables that list what was played: matches, forfeits and the pairings of each round."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from arena.results.standings.standings import Standings
from arena.results.statistics import Array
from arena.results.store.records import BOTH, Forfeit, Match
from arena.results.store.store import Store
from arena.results.table import Columns, Row, Table, from_rows

_FORFEIT_COLUMNS = (
    *("player", "feedback", "kind", "matches", "opponent", "repetition", "setting", "round"),
    *("cause", "traceback"),
)
_PAIRINGS_COLUMNS = (
    *("stage", "round", "player", "opponent", "seed", "opponent_seed", "score", "opponent_score"),
    *("wins", "draws", "losses", "winner", "decided_by"),
)


def matches_from_side_0(standings: Standings, entries: Array) -> Columns:
    """Return the matches table's rows for the matches that `entries` played on side 0."""
    return _match_columns(standings, standings.matches.seated(entries, 0))


def matches_of(standings: Standings, entry: int) -> Columns:
    """Return all of an entry's matches, with that entry as the player whichever side it took."""
    views = standings.matches.views(np.array([entry]))
    columns = {
        "first": views.player,
        "second": views.opponent,
        "repetition": views.shared("repetition"),
        "offender": np.where(
            views.both_forfeited, BOTH, np.abs(views.shared("offender") - views.side)
        ),
    }
    for key in ("score", "regret"):
        columns |= {key: views.own(key), f"opponent_{key}": views.opposed(key)}
    order = np.lexsort((columns["repetition"], columns["second"]))
    return _match_columns(standings, {key: column[order] for key, column in columns.items()})


def _match_columns(standings: Standings, matches: Columns) -> Columns:
    """Convert stored columns, which give entries by position, to those of the matches table."""
    names = standings.entries["name"]
    offenders = names[np.where(matches["offender"] == 1, matches["second"], matches["first"])]
    offenders[np.isnan(matches["offender"])] = None
    both = (matches["offender"] == BOTH) & (matches["first"] != matches["second"])
    offenders[both] += " and " + names[matches["second"][both]]
    return {
        "player": names[matches["first"]],
        "opponent": names[matches["second"]],
        "feedback": standings.entries["feedback"][matches["first"]],
        "opponent_feedback": standings.entries["feedback"][matches["second"]],
        **{
            key: matches[key]
            for key in ("repetition", "score", "opponent_score", "regret", "opponent_regret")
        },
        "forfeit": offenders,
    }


def forfeits_table(store: Store, settings: Collection[int]) -> Table:
    """Return a row for each entry and kind of forfeit, with a count and the first such match."""
    first: dict[tuple[int, str], tuple[Match, Forfeit]] = {}
    counts: Counter[tuple[int, str]] = Counter()
    for match, forfeits, _ in store.remarks():
        if match.setting not in settings:
            continue
        # An entry's match against itself counts once, as it does on the leaderboard.
        for forfeit in forfeits[:1] if match.first == match.second else forfeits:
            key = match[1 + forfeit.side], forfeit.kind
            counts[key] += 1
            if key not in first or match < first[key][0]:
                first[key] = match, forfeit
    entries, rows = store.description["entries"], []
    for (player, kind), (match, forfeit) in sorted(first.items()):
        offender, opponent = entries[player], entries[match[2 - forfeit.side]]
        row = (
            {"player": offender["name"], "feedback": offender["feedback"]}
            | {"matches": counts[player, kind], "opponent": opponent["name"]}
            | match._asdict()
            | forfeit._asdict()
        )
        rows.append({column: row[column] for column in _FORFEIT_COLUMNS})
    return from_rows("forfeits", rows, _FORFEIT_COLUMNS)


def pairings_table(stages: list[Standings]) -> Table:
    """Return a row for each meeting or bye in the Swiss stages and the knockouts."""
    rows: list[Row] = []
    for standings in stages:
        names = dict(enumerate(standings.entries["name"])) | {None: None}
        seeds = {entry: seed for seed, entry in enumerate(standings.draw["seeds"], 1)} | {
            None: None
        }
        for number, meetings in enumerate(standings.rounds, 1):
            for first, second, winner, decided_by, scores, record, *_ in meetings:
                who = names[first], names[second], seeds[first], seeds[second]
                figures = (*scores, *record) if scores else (None,) * 5
                values = standings.stage["name"], number, *who, *figures, names[winner], decided_by
                rows.append(dict(zip(_PAIRINGS_COLUMNS, values, strict=True)))
    return from_rows("pairings", rows, _PAIRINGS_COLUMNS)
