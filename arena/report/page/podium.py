"""The podium at the top of the page, which says who won and how certain that is."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from arena.errors import counted, listed, plural
from arena.report.formatting import format_number
from arena.report.page.rules import TIE_BREAKS
from arena.report.page.scale import Scale
from arena.results.display import setting_label
from arena.results.standings.forfeit_effects import forfeit_effects
from arena.results.standings.places import Place
from arena.results.standings.standings import Standings
from arena.results.tables.leaderboard import leaderboard
from arena.results.view import ResultsView

_LAST_RANK, _MOST_NAMED = 3, 3
_OUTCOMES = {"wins": "won", "draws": "drew", "losses": "lost"}
Placed = tuple[Standings, Place]


class Step(NamedTuple):
    """The entries that share a rank."""

    rank: int
    size: int
    named: list[tuple[int, list[str]]]
    """The first few of these entries, each with phrases that describe its results."""
    tie_break: str | None
    is_close: bool
    """Whether this step's lead over the next entry may be due to chance."""


class Podium(NamedTuple):
    """The top three ranks of one role, under a headline."""

    scope: str
    """The podium's role and setting, if the tournament has more than one."""
    headline: str
    remarks: list[str]
    steps: list[Step]


def podiums(view: ResultsView, shown: Standings, names: list[str], scale: Scale) -> list[Podium]:
    """Return a podium for each role that had rivals.

    In a sweep, the podiums describe only the setting whose standings are `shown`.
    """
    placed = [(s, place) for s, place in view.places if place.rank and (view.stages or s is shown)]
    sides = [
        [placing for placing in placed if shown.sides[placing[1].entry] == side] for side in (0, 1)
    ]
    sides = [side for side in sides if len(side) > 1] or [side for side in sides if side]
    return [_podium(view, side, names, scale) for side in sides if view.played]


def _podium(view: ResultsView, placed: list[Placed], names: list[str], scale: Scale) -> Podium:
    """Build the podium of one role from its ranked entries, which are given best first."""
    tiers = [list(tier) for _, tier in groupby(placed, lambda placing: placing[1].rank)]
    standings, first = placed[0]
    steps = [
        Step(
            rank,
            len(tier),
            [(p.entry, _describe_results(view, s, p.entry, scale)) for s, p in tier[:_MOST_NAMED]],
            tier[0][1].tie_break,
            _lead_may_be_chance(view, tier[-1][0], tier[-1][1].entry),
        )
        for tier in tiers
        if (rank := tier[0][1].rank or 0) <= _LAST_RANK
    ]
    leaders = [names[place.entry] for _, place in tiers[0]]
    is_close = len(leaders) == 1 and steps[0].is_close
    remarks = list(_remarks(view, tiers, names, is_close=is_close))
    role = standings.entries["role"][first.entry]
    setting = "" if view.stages else setting_label(standings.setting["parameters"])
    scope = " · ".join(filter(None, [role and plural(role), setting and f"with {setting}"]))
    headline = _headline(leaders, len(placed), is_partial=view.partial, is_close=is_close)
    return Podium(view.privacy(scope), headline, remarks, steps)


def _headline(leaders: list[str], ranked: int, *, is_partial: bool, is_close: bool) -> str:
    """Return a headline such as "Ann wins", given the leaders and the number of ranked entries."""
    if len(leaders) > 1:
        who = listed(leaders) if len(leaders) <= _MOST_NAMED else counted(len(leaders), "entry")
        return f"{who} share {'the lead so far' if is_partial else 'first place'}"
    if is_partial:
        return f"{leaders[0]} leads so far"
    if ranked == 1:
        return f"{leaders[0]} has no rival"
    return f"{leaders[0]} {'comes first' if is_close else 'wins'}"


def _describe_results(
    view: ResultsView, standings: Standings, entry: int, scale: Scale
) -> list[str]:
    """Return phrases that describe an entry's results, such as "won 3, lost 1" and "score 0.6"."""
    if standings.is_knockout:
        return [_describe_last_round(view, standings, entry)]
    if not standings.match_counts[entry]:
        return ["had a bye"]
    row, board, parts = standings.order.tolist().index(entry), leaderboard(standings), []
    if standings.about["rank_by"] == "points":
        points = standings.points[entry]
        parts.append(f"{format_number(points)} league {'point' if points == 1 else 'points'}")
    if standings.about["has_winner"]:
        record = ((board[key][row], word) for key, word in _OUTCOMES.items())
        parts.append(", ".join(f"{word} {count:,}" for count, word in record if count))
    score = f"score {scale.text(standings.mean_scores[entry])}"
    parts.insert(0 if standings.about["rank_by"] == "score" else len(parts), score)
    if forfeits := standings.forfeits[entry]:
        parts.append(f"forfeited {forfeits:,}")
    return parts


def _describe_last_round(view: ResultsView, standings: Standings, entry: int) -> str:
    """Return a phrase on an entry's last round in a knockout, such as "lost in the final"."""
    name, last = [
        (name, meeting)
        for name, meetings in view.stages[standings.position].rounds
        for meeting in meetings
        if entry in (meeting.first, meeting.second)
    ][-1]
    where = name.lower() if name[-1].isdigit() and " of " not in name else f"the {name.lower()}"
    verb = {None: "plays", entry: "won"}.get(last.winner, "lost")
    return f"{verb} in {where}"


def _lead_may_be_chance(view: ResultsView, standings: Standings, entry: int) -> bool:
    """Return whether an entry's lead over the next one may be due to chance."""
    if not _involves_chance(standings) or "distinct_from_next" in view.hidden_columns(
        "leaderboard"
    ):
        return False
    row = standings.order.tolist().index(entry)
    return leaderboard(standings)["distinct_from_next"][row] is False


def _involves_chance(standings: Standings) -> bool:
    """Return whether another seed could give other results, through the rules or the entries."""
    rules, entries = standings.setting["rules"], standings.about["entries"]
    by_rule = rules.get("win_by") == "lottery" or rules.get("values") == "random"
    return by_rule or any(e["constant_profiles"][standings.position] is None for e in entries)


def _remarks(
    view: ResultsView, tiers: list[list[Placed]], names: list[str], *, is_close: bool
) -> Iterator[str]:
    """Yield the sentences that qualify the headline. `tiers` groups the entries by rank."""
    standings, first = tiers[0][0]
    if view.partial:
        yield f"Only {view.played:,} of {view.planned:,} matches are played, so this may change."
        return
    if len(tiers[0]) == 1 and len(tiers) > 1:
        if standings.is_knockout:
            yield from _describe_final(standings, names)
        elif first.tie_break:
            how = TIE_BREAKS.get(first.tie_break, first.tie_break)
            yield f"The leaders were tied, and a tie-break decided it: {how}."
        if is_close:
            runner_up = names[standings.order[standings.order.tolist().index(first.entry) + 1]]
            yield f"The lead over {runner_up} is small enough that it may be due to chance."
        elif _involves_chance(standings) and standings.about["repetitions"] == 1:
            yield "Each pair played only one match, so the effect of chance is unknown."
    on_podium = {p.entry for tier in tiers for _, p in tier if (p.rank or 0) <= _LAST_RANK}
    if any(
        move.entry in on_podium for effect in forfeit_effects(standings) for move in effect.moves
    ):
        yield "Forfeits changed these places, as the warnings below explain."
    if not view.stages and (others := _count_settings_led_by_others(view, standings, first.entry)):
        yield f"First place is different in {others:,} of the {len(view.standings):,} settings."


def _describe_final(standings: Standings, names: list[str]) -> Iterator[str]:
    """Yield the sentences that say how a knockout's final was decided."""
    final = standings.rounds[-1][0]
    if final.second is None:
        return
    loser_side = int(final.winner == final.first)
    finalists = names[final.first], names[final.second]
    winner, loser = finalists[1 - loser_side], finalists[loser_side]
    if final.decided_by == "seed":
        yield f"The final against {loser} was tied, and went to the higher seed."
    elif final.decided_by != standings.about["rank_by"]:
        how = TIE_BREAKS[str(final.decided_by)]
        yield f"The final against {loser} was tied, and a tie-break decided it: {how}."
    else:
        won, count = final.wins[1 - loser_side], sum(final.record)
        record = f", winning {won:,} of {count:,} matches" if count > 1 else ""
        yield f"{winner} beat {loser} in the final{record}."
    for finalist, forfeits in zip(finalists, final.forfeits, strict=True):
        if forfeits:
            yield f"{finalist} forfeited {counted(forfeits, 'match')} of the final."


def _count_settings_led_by_others(view: ResultsView, shown: Standings, entry: int) -> int:
    """Count the settings in which this entry's role has different leaders than in `shown`."""
    rivals = shown.sides == shown.sides[entry]
    leaders = (shown.ranking.ranks == 1)[rivals]
    return sum(bool(((s.ranking.ranks == 1)[rivals] != leaders).any()) for s in view.standings)
