"""The rules in plain words, for a reader who has not seen the tournament file."""

from typing import Any

from arena.errors import counted, listed, plural
from arena.report.formatting import format_number
from arena.report.page.scale import Scale
from arena.report.presenters import presenter_of_results
from arena.results.standings.standings import Standings
from arena.results.view import ResultsView

TIE_BREAKS = {
    "head-to-head": "results against each other",
    "score": "mean score",
    "wins": "number of wins",
    "opponents": "opponents' league points",
    "buchholz": "opponents' league points, counting a bye (Buchholz)",
    "sonneborn-berger": "league points of opponents beaten or drawn with (Sonneborn–Berger)",
}
_LONGEST_VALUE = 60


def overview(view: ResultsView, standings: Standings, scale: Scale) -> list[tuple[str, str]]:
    """Return titled paragraphs on the game, a match and the ranking, for one setting or stage."""
    game, scoring = " ".join(game_rules(standings)), _scoring_rules(standings, scale)
    if view.stages:
        names = ", then ".join(f"“{stage.name}”" for stage in view.stages)
        ranking = f"The event is played in {counted(len(view.stages), 'stage')}: {names}."
        if len(view.stages) > 1:
            ranking += " An entry that reaches a later stage ranks higher."
    else:
        scoring, ranking = f"{_schedule_rules(standings)} {scoring}", _ranking_rules(standings)
    if view.swept_keys and not view.stages:
        game += (
            f" This is one of {counted(len(view.standings), 'setting')}, which differ in "
            f"{listed(view.swept_keys)}. Each setting is ranked separately."
        )
    paragraphs = ("The game", game), ("A match", scoring), ("The ranking", ranking)
    return [(title, view.privacy(text)) for title, text in paragraphs]


def stage_rules(view: ResultsView, standings: Standings) -> str:
    """Return a paragraph on how a stage is played. It restates the game if that has changed."""
    stage, first_game = standings.stage, game_rules(view.standings[0])
    assert stage is not None
    sentences = [_schedule_rules(standings), _ranking_rules(standings)]
    if advance := stage["advance"]:
        per_role = " of each role" if standings.sides.any() else ""
        per_group = " in each group" if stage["groups"] > 1 else ""
        best = "The best" if advance == 1 else f"The best {advance:,}"
        best = f"The last {advance:,}" if standings.is_knockout else best
        verb = "goes" if advance == 1 else "go"
        sentences.append(f"{best}{per_role}{per_group} {verb} through.")
    if (stage_game := game_rules(standings)) != first_game:
        sentences += ["This stage has rules of its own.", *stage_game]
    return view.privacy(" ".join(sentences))


def game_rules(standings: Standings) -> list[str]:
    """Return the rules of the game as sentences. Keys that no sentence covers are quoted."""
    keys, about = dict(standings.setting["rules"]), standings.about
    level = keys.pop("max_feedback", None)
    sentences = list(presenter_of_results(about).rules(keys, about["roles"]))
    if others := [f"{key} = {_brief(value)}" for key, value in keys.items()]:
        sentences.append(f"The game is played with {listed(others)}.")
    if any(standings.entries["troops"]):
        sentences.append("Some entries have their own number of troops.")
    if level:
        sentences.append(f"No entry receives more than “{level}” feedback.")
    return sentences


def _brief(value: Any) -> str:
    """Return a value as text, or an ellipsis if it is too long to quote."""
    return text if len(text := str(value)) <= _LONGEST_VALUE else "…"


def _schedule_rules(standings: Standings) -> str:
    """Return a sentence that says who plays whom, and in how many matches."""
    stage, count = standings.stage, standings.about["repetitions"]
    matches = "one match" if count == 1 else counted(count, "match")
    if (rounds := standings.setting["rounds"]) > 1:
        matches += f" of {counted(rounds, 'round')}"
    if standings.is_knockout:
        text = f"Each pair plays {matches}, and the loser is out."
        if stage.get("separate_groups"):
            text += " Entries from one group meet as late as the bracket allows."
        if stage.get("third_place"):
            text += " The losers of the semi-finals play for third place."
        return text
    if stage and stage["format"] == "swiss":
        return (
            f"Each entry meets {counted(stage['opponents'], 'opponent')} with results like its "
            f"own (the Swiss system), and plays {matches} against each."
        )
    within = " in its group" if stage and stage["groups"] > 1 else ""
    if standings.sides.any():
        first, second = standings.about["roles"]
        return f"Every {first} meets every {second}{within}, in {matches}."
    itself = " and itself" if standings.about["self_play"] else ""
    return f"Every entry meets every other{within}{itself}, in {matches}."


def _scoring_rules(standings: Standings, scale: Scale) -> str:
    """Return the sentences that say what a score is, and whether it decides the match."""
    about = standings.about
    if scale.total:
        what = "round" if standings.setting["rounds"] > 1 else "match"
        total = format_number(scale.total)
        text = f"A score is the mean of the battlefield points taken in a {what}, out of {total}."
    else:
        text = presenter_of_results(about).score_rule(standings.setting["rules"])
    return f"{text} The higher score wins the match." if about["has_winner"] else text


def _ranking_rules(standings: Standings) -> str:
    """Return the sentences that say how entries are ranked, and how ties are broken."""
    about = standings.about
    measure = "mean score" if about["rank_by"] == "score" else "wins, with half for a draw"
    if about["rank_by"] == "points":
        worth = (
            f"{format_number(about['points'][key])} for a {key}" for key in ("win", "draw", "loss")
        )
        measure = f"league points: {listed(worth)}"
    if standings.is_knockout:
        between = [TIE_BREAKS[name] for name in standings.tie_breaks if name in ("score", "wins")]
        order = ", then by ".join([*between, "the higher seed"])
        return f"A pair is decided by {measure}. A tie is broken by {order}."
    text = f"Entries are ranked by {measure}."
    if standings.sides.any():
        roles = listed(map(plural, about["roles"])).capitalize()
        text = f"{roles} are ranked separately, by {measure}."
    if not standings.tie_breaks:
        return f"{text} Tied entries share a place."
    order = ", then by ".join(TIE_BREAKS[name] for name in standings.tie_breaks)
    return f"{text} Ties are broken by {order}."
