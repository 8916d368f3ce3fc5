"""A stage's groups and rounds, in the form that the terminal and the page show them."""

from typing import Literal, NamedTuple

from arena.errors import InputError, fixed_word, suggestion
from arena.results.display import readable
from arena.results.standings.meetings import Meeting, third_place_pair
from arena.results.standings.places import Place, place_of
from arena.results.standings.standings import Standings

THIRD_PLACE = "Third-place match"
_LAST_ROUNDS = {1: "Final", 2: "Semi-finals", 4: "Quarter-finals"}


class Group(NamedTuple):
    """The table of one group. If the game has roles, a group has a table for each role."""

    name: str | None
    """The group's letter, or None if the stage has only one group."""
    role: str | None
    places: list[Place]


class Round(NamedTuple):
    """One round of a Swiss stage or a knockout."""

    name: str
    """A name such as "Round 3" or "Semi-finals"."""
    meetings: list[Meeting]
    """In a knockout these are in bracket order, so the winners of the first two meet next."""


class StageView(NamedTuple):
    """One stage. `seeds`, `groups` and `rounds` hold what has been drawn, and so may be empty."""

    name: str
    format: Literal["round-robin", "swiss", "knockout"]
    advance: int | None
    seeds: list[int]
    """The stage's entries, with the top seed first."""
    groups: list[Group]
    """The stage's tables. A Swiss stage or a knockout has one."""
    rounds: list[Round]
    """The rounds of a Swiss stage or a knockout. A match for third place is a round of its own,
    before the final. A round robin has no rounds."""
    standings: Standings


def stage_view(standings: Standings) -> StageView:
    """Collect the groups and rounds of a stage from its standings."""
    groups = [
        Group(
            standings.group_names[division.entries[0]],
            standings.entries["role"][division.entries[0]],
            [place_of(standings, entry) for entry in division.entries],
        )
        for division in standings.ranking.divisions
    ]
    rounds = [
        Round(_round_name(standings, number, len(meetings)), meetings)
        for number, meetings in enumerate(standings.rounds, 1)
    ]
    if standings.is_knockout and third_place_pair(standings.draw["rounds"]):
        final, third_place = standings.rounds[-1]
        rounds[-1:] = Round(THIRD_PLACE, [third_place]), Round(_LAST_ROUNDS[1], [final])
    stage, seeds = standings.stage, standings.draw["seeds"]
    return StageView(
        stage["name"], stage["format"], stage["advance"], seeds, groups, rounds, standings
    )


def _round_name(standings: Standings, number: int, pairs: int) -> str:
    """Name a round by its number, or by its size in a knockout that ends in a final."""
    if not standings.is_knockout or standings.stage["advance"]:
        return f"Round {number}"
    return _LAST_ROUNDS.get(pairs, f"Round of {2 * pairs:,}")


def meeting_cells(stage: StageView, meeting: Meeting, dash: str = "–") -> dict[str, str]:
    """Format a meeting as a row of text. In a knockout, each name is followed by its seed."""
    standings, names = stage.standings, stage.standings.entries["name"]

    def label(entry: int) -> str:
        if standings.is_knockout:
            return f"{names[entry]} ({stage.seeds.index(entry) + 1})"
        return names[entry]

    first, second, winner, decided_by, scores, record, forfeits, double_forfeits = meeting
    remarks = []
    if decided_by not in (None, "bye", standings.about["rank_by"]):
        remarks.append(f"on {decided_by}")
    for entry, count in zip((first, second), forfeits, strict=True):
        if count:
            remarks.append(f"{names[entry]} forfeited {count}")
    shows_record = sum(record) > 1 and standings.about["has_winner"]
    without_winner = "(draw)" if scores else ""
    if double_forfeits == standings.about["repetitions"]:
        without_winner = "(neither)"
    return {
        "player": label(first),
        "opponent": "(bye)" if second is None else label(second),
        "score": " : ".join(readable("score", score) for score in scores or ()),
        "wins": dash.join(map(str, record)) if shows_record else "",
        "winner": without_winner if winner is None else names[winner],
        "remarks": ", ".join(remarks),
    }


def stage_named(name: str, names: list[str]) -> int:
    """Return the position in `names` of the stage that a user named, or raise InputError."""
    if not names:
        raise InputError("--stage: This tournament has no stages. Leave the option out.")
    words = [fixed_word(stage_name) for stage_name in names]
    if fixed_word(name) not in words:
        raise InputError(f'--stage: "{name}" is not a stage. {suggestion(name, names)}')
    return words.index(fixed_word(name))
