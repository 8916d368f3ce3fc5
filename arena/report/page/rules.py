"""The rules in plain words, for a reader who has not seen the tournament file."""

from collections.abc import Iterator, Mapping
from typing import Any

from arena.errors import counted, listed, plural
from arena.report.page.scale import Scale, battlefield_values, game_of, number
from arena.results.standings.standings import Standings
from arena.results.view import ResultsView

GAME_NAMES = {"blotto": "Colonel Blotto", "hide-and-seek": "Hide-and-seek", "paths": "Paths"}
TIE_BREAKS = {
    "head-to-head": "results against each other",
    "score": "mean score",
    "wins": "number of wins",
    "opponents": "opponents' points",
}
_MOST_LISTED, _LONGEST_VALUE = 20, 60


def overview(view: ResultsView, standings: Standings, scale: Scale) -> list[tuple[str, str]]:
    """Paragraphs with their titles, for one setting or for the first stage."""
    game, scoring = " ".join(game_rules(standings)), _scoring(standings, scale)
    if view.stages:
        names = ", then ".join(f"“{stage.name}”" for stage in view.stages)
        ranking = f"The event is played in {counted(len(view.stages), 'stage')}: {names}."
        ranking += " Whoever goes further ranks higher." * (len(view.stages) > 1)
    else:
        scoring, ranking = f"{_meetings(standings)} {scoring}", _ranking(standings)
    if view.swept_keys and not view.stages:
        game += (
            f" This is one of {counted(len(view.standings), 'setting')}, which differ in "
            f"{listed(view.swept_keys)}. Each is ranked by itself."
        )
    paragraphs = ("The game", game), ("A match", scoring), ("The ranking", ranking)
    return [(title, view.privacy(text)) for title, text in paragraphs]


def stage_rules(view: ResultsView, standings: Standings) -> str:
    """With those of the game's rules that differ from the first stage's."""
    stage, usual = standings.stage, game_rules(view.standings[0])
    assert stage is not None
    told = [_meetings(standings), _ranking(standings)]
    if advance := stage["advance"]:
        whose = " of each role" * bool(standings.sides.any())
        whence = " in each group" * (stage["groups"] > 1)
        best = "The best" if advance == 1 else f"The best {advance:,}"
        best = f"The last {advance:,}" if standings.is_knockout else best
        told.append(f"{best}{whose}{whence} {'goes' if advance == 1 else 'go'} through.")
    if (own := game_rules(standings)) != usual:
        told += ["This stage has rules of its own.", *own]
    return view.privacy(" ".join(told))


def game_rules(standings: Standings) -> list[str]:
    """Each game's sentences take the keys that they tell of, and the rest are given as written."""
    keys, kind = dict(standings.setting["rules"]), game_of(standings.about)
    level = keys.pop("max_feedback", None)
    if kind == "blotto":
        told = list(_blotto(keys, standings))
    elif kind == "hide-and-seek":
        told = list(_hide_and_seek(keys))
    elif kind == "paths":
        told = ["The learner takes a path through a graph, and loses what lies on its edges."]
        keys = {}  # the graph is too long to tell
    else:
        told = [f"The game is {kind}, which has rules of its own."]
    if others := [f"{key} = {_brief(value)}" for key, value in keys.items()]:
        told.append(f"It is played with {listed(others)}.")
    return told + [f"No entry is told more than its “{level}” feedback."] * bool(level)


def _brief(value: Any) -> str:
    return text if len(text := str(value)) <= _LONGEST_VALUE else "…"


def _numbers(values: list[float]) -> str:
    if len(values) > _MOST_LISTED:
        return f"between {number(min(values))} and {number(max(values))}"
    return listed(map(number, values))


def _blotto(keys: dict[str, Any], standings: Standings) -> Iterator[str]:
    worth = _worth(keys)
    keys.pop("values", None)
    troops = counted(keys.pop("troops"), "troop")
    troops = troops if keys.pop("spend_all", True) else f"up to {troops}"
    fields = counted(keys.pop("battlefields"), "battlefield")
    yield f"Each side, unseen by the other, spreads {troops} over {fields}, {worth}."
    if any(standings.entries["troops"]):
        yield "Some entries have their own number of troops."
    if caps := keys.pop("max_troops", None):
        if len(set(caps)) == 1:
            yield f"At most {caps[0]:,} may go to any one battlefield."
        else:
            yield f"The most that may go to each battlefield is {_numbers(caps)}."
    if any(starts := keys.pop("head_start", None) or []):
        first, second = standings.about["roles"]
        yield (
            f"The {first} has a head start of {_numbers(starts)} troops on them, "
            f"where a negative one is the {second}'s."
        )
    if scoring := keys.pop("scoring", None):
        yield f"The organiser's own function, {scoring}, turns the troops into points."
    elif keys.pop("win_by", "most") == "lottery":
        yield "Each battlefield goes by lottery, in which every troop sent there is one ticket."
    else:
        nobody = keys.pop("ties", "split") == "nobody"
        tie = "nobody scores for a tie" if nobody else "a tie splits its points"
        yield f"Whoever sends more troops takes a battlefield, and {tie}."
    if keys.pop("payoff", "share") == "winner":
        yield "The side with more points takes the whole round."


def _worth(keys: Mapping[str, Any]) -> str:
    values = battlefield_values(keys)
    if values is None:
        drawn = keys["values"] == "random"
        return "whose values are " + ("drawn anew each round" if drawn else "set round by round")
    if len(set(values)) == 1:
        return f"worth {number(values[0])} {'point' if values[0] == 1 else 'points'} each"
    return f"worth {_numbers(values)} points"


def _hide_and_seek(keys: dict[str, Any]) -> Iterator[str]:
    yield (
        f"The hider spreads its presence over {counted(keys.pop('locations'), 'location')}. The "
        f"seeker makes {counted(keys.pop('moves'), 'search')} a round, and scores what it finds."
    )
    if (reach := keys.pop("reach", None)) is not None:
        yield f"It moves at most {counted(reach, 'location')} between searches."
    if keys.pop("hiding", "static") == "reactive":
        yield "The hider may react after each search."


def _meetings(standings: Standings) -> str:
    stage, count = standings.stage, standings.about["repetitions"]
    matches = "one match" if count == 1 else counted(count, "match")
    if (rounds := standings.setting["rounds"]) > 1:
        matches += f" of {counted(rounds, 'round')}"
    if standings.is_knockout:
        return f"Each pair plays {matches}, and the loser is out."
    if stage and stage["format"] == "swiss":
        return (
            f"Each entry meets {counted(stage['opponents'], 'opponent')} with results like its "
            f"own (the Swiss system), and plays {matches} against each."
        )
    within = " in its group" * bool(stage and stage["groups"] > 1)
    if standings.sides.any():
        first, second = standings.about["roles"]
        return f"Every {first} meets every {second}{within}, in {matches}."
    itself = " and itself" * standings.about["self_play"]
    return f"Every entry meets every other{within}{itself}, in {matches}."


def _scoring(standings: Standings, scale: Scale) -> str:
    about, rules = standings.about, standings.setting["rules"]
    if scale.total:
        what = "round" if standings.setting["rounds"] > 1 else "match"
        told = f"A score is the points taken in a {what}, out of {number(scale.total)}, on average."
    elif game_of(about) != "blotto":
        told = "A score is the mean over a match's rounds, and more is better."
    elif rules.get("payoff") == "winner":
        told = "A score is the share of the rounds won, with half for a drawn one."
    else:
        told = "A score is the share of the points taken, so 0.5 is half of them."
    return told + " The higher score wins the match." * about["has_winner"]


def _ranking(standings: Standings) -> str:
    about = standings.about
    measure = "mean score" if about["rank_by"] == "score" else "wins, with half for a draw"
    if about["rank_by"] == "points":
        worth = (f"{number(about['points'][key])} for a {key}" for key in ("win", "draw", "loss"))
        measure = f"points: {listed(worth)}"
    if standings.is_knockout:
        between = [TIE_BREAKS[name] for name in standings.tie_breaks if name in ("score", "wins")]
        level = ", then ".join([*between, "the higher seed"])
        return f"A pair is decided by {measure}. If they are level, it goes to {level}."
    who = listed(map(plural, about["roles"])) if standings.sides.any() else "entries"
    told = f"{who.capitalize()} are ranked{' apart,' * bool(standings.sides.any())} by {measure}."
    if not standings.tie_breaks:
        return f"{told} Those who are level share a place."
    order = ", then by ".join(TIE_BREAKS[name] for name in standings.tie_breaks)
    return f"{told} Ties are broken by {order}."
