"""Why results may mislead, in sentences that every display shares."""

import math
from collections import defaultdict
from collections.abc import Iterator
from statistics import fmean

from arena.errors import counted, listed, plural
from arena.games.feedback import LEVELS
from arena.results.display import setting_label
from arena.results.standings.forfeit_effects import ForfeitEffect, forfeit_effects
from arena.results.standings.forfeit_scores import forfeit_scores
from arena.results.standings.standings import Standings
from arena.results.view import ResultsView

_EFFECTS_TOLD, _MOVES_TOLD, _NAMES_TOLD = 5, 10, 3


def warnings(view: ResultsView) -> list[str]:
    """All that a reader of the whole results should know."""
    partial = partial_warning(view) if view.partial else None
    told = [partial, *ranking_warnings(view), value_warning(view), regret_warning(view)]
    return list(filter(None, told))


def partial_warning(view: ResultsView) -> str:
    told = f"These results are partial: {view.played:,} of {view.planned:,} matches. "
    unplayed = {outage.match: outage for outage in view.outages if not outage.is_played}
    if not unplayed:
        return told + "The run is still going, or was stopped; running it again finishes it."
    causes = {view.entries[outage.entry]["name"]: outage.cause for outage in unplayed.values()}
    names = sorted(causes)
    return told + (
        f"{listed(names, _NAMES_TOLD)} {'was' if len(names) == 1 else 'were'} unavailable, which "
        f"left {counted(len(unplayed), 'match')} unplayed ({causes[names[0]]}). The tables are "
        "incomplete, and the ranking may change. Running it again plays only what is missing, and "
        'on_unavailable = "forfeit" would count these as forfeits.'
    )


def ranking_warnings(view: ResultsView) -> list[str]:
    """Why the leaderboard may mislead."""
    moved = [_forfeit_effect(s, effect) for s in view.standings for effect in forfeit_effects(s)]
    moved += filter(None, map(_uneven_walkovers, view.standings))
    if (more := len(moved) - _EFFECTS_TOLD) > 0:
        moved[_EFFECTS_TOLD:] = [f"Forfeits moved ranks in {counted(more, 'more case')}."]
    rescored = [warning for s in view.standings for warning in _forfeit_score_warnings(s)]
    return [*_feedback_warnings(view), *rescored[:_EFFECTS_TOLD], *moved, *_outage_warnings(view)]


def _forfeit_score_warnings(standings: Standings) -> Iterator[str]:
    setting = setting_label(standings.setting["parameters"])
    for side, own, other in forfeit_scores(standings.matches):
        if (own, other) != (0, 1):
            whose = f" by the {standings.about['roles'][side]}" * bool(standings.sides.any())
            yield (
                f"Scores run beyond 0 to 1{setting and f' with {setting}'}. So that a forfeit does "
                f"not pay, one{whose} scores {own:g} and gives the opponent {other:.6g}."
            )


def _outage_warnings(view: ResultsView) -> Iterator[str]:
    """A bot that gives up the tries that go badly would otherwise gain unseen."""
    scores = defaultdict(list)
    for outage in view.outages:
        if outage.score is not None:
            scores[outage.entry].append(outage.score)
    for entry, given_up in sorted(scores.items()):
        yield (
            f"{view.entries[entry]['name']} became unavailable in mid-match "
            f"{counted(len(given_up), 'time')}, when it was scoring {fmean(given_up):.4f} on "
            "average. Those tries do not count, so its score is flattered if they were its worse "
            "ones, or if it remembers what it saw in them."
        )


def _feedback_warnings(view: ResultsView) -> Iterator[str]:
    entries = view.entries
    for role in dict.fromkeys(entry["role"] for entry in entries):
        rivals, names = [entry for entry in entries if entry["role"] == role], defaultdict(list)
        for entry in rivals:
            names[entry["feedback"]].append(entry["name"])
        if len(names) > 1 and any(None in entry["constant_profiles"] for entry in rivals):
            levels = sorted(names, key=LEVELS.index, reverse=True)
            yield (
                f"The {plural(role or 'entry')} have different feedback levels, so a rank may "
                "reflect what one was told as well as how it played. "
                + " ".join(
                    f'At "{level}": {listed(names[level], _NAMES_TOLD)}.' for level in levels
                )
            )


def _forfeit_effect(standings: Standings, effect: ForfeitEffect) -> str:
    names, offenders = standings.entries["name"], effect.offenders
    who = listed(names[offenders].tolist(), _NAMES_TOLD)
    forfeits, matches = standings.forfeits[offenders].sum(), standings.match_counts[offenders].sum()
    setting = setting_label(standings.setting["parameters"])
    moves = [
        f"{names[entry]} from #{rank} to " + (f"#{without}" if without else "no rank")
        for entry, rank, without in effect.moves
    ]
    change = "Leaving out the forfeited matches"
    if effect.among_the_rest:
        change = f"Among the rest, leaving out {who}"
    return (
        f"{who} forfeited only some matches ({forfeits:,} of {matches:,}"
        f"{setting and f', with {setting}'}), and the full score that gave those opponents moved "
        f"the ranking. {change} would move {listed(moves, _MOVES_TOLD)}"
        f"{', before tie-breaks' * bool(standings.tie_breaks)}."
    )


def _uneven_walkovers(standings: Standings) -> str | None:
    """In a round robin, one who always forfeits favours nobody. Elsewhere not all meet it."""
    stage, forfeits = standings.stage, standings.forfeits
    offenders = standings.entries["name"][(forfeits > 0) & (forfeits == standings.match_counts)]
    if not len(offenders) or (stage["format"] != "swiss" and stage["groups"] == 1):
        return None
    return (
        f'{listed(offenders.tolist(), _NAMES_TOLD)} forfeited every match in "{stage["name"]}". '
        "Only some entries were drawn to get those wins, which favours them over the rest."
    )


def evolution_warning(view: ResultsView) -> str | None:
    rows = view.table("evolution")
    if all(None not in (row["alpha_rank"], row["replicator_share"]) for row in rows):
        return None
    if view.standings[0].has_stages:
        return "Evolution is left empty in a stage in which not all entries have met."
    if view.partial:
        return "Evolution is left empty until every pair has met."
    return "Evolution is left empty where its shares did not settle in the time allowed."


def regret_warning(view: ResultsView) -> str | None:
    if all(standings.has_regret for standings in view.standings):
        return None
    return (
        "Regret, bounds and exploitability are left empty under rules by which a round's score "
        "is not a sum of its parts."
    )


def value_warning(view: ResultsView) -> str | None:
    """How precise exploitability is, or why it is missing."""
    settings = view.description["settings"]
    if error := max(setting.get("value_error", 0.0) for setting in settings):
        return (
            f"Exploitability may be off by up to {math.ceil(error * 1e5) / 1e5:.5f}, as a large "
            'game\'s value was only bracketed. exploitability = "always" solves it as `solve` does.'
        )
    if "has_regret" in settings[0]:  # only format 1 left out values that were slow to find
        return None
    values = [value for setting in settings for *_, value in setting["values"]]
    if None in values and view.description["has_winner"]:
        return (
            "Exploitability leaves out matches whose game is slow to solve; "
            'exploitability = "always" waits for it.'
        )
    return None
