"""Warnings about why results may mislead. Every display shows the same sentences."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from statistics import fmean

from arena.errors import NoteKind, counted, listed, plural
from arena.games.feedback import LEVELS
from arena.results.display import setting_label
from arena.results.standings.forfeit_effects import ForfeitEffect, forfeit_effects
from arena.results.standings.forfeit_scores import forfeit_scores
from arena.results.standings.standings import Standings
from arena.results.standings.totals import TIE
from arena.results.table import Row
from arena.results.tables.curves import has_gap
from arena.results.view import ResultsView

_MOST_EFFECTS, _MOST_MOVES, _MOST_NAMES = 5, 10, 3


def warnings(view: ResultsView) -> list[str]:
    """Return every warning that a reader of the whole results should see."""
    partial = partial_warning(view) if view.partial else None
    candidates = [partial, *ranking_warnings(view), value_warning(view), regret_warning(view)]
    return list(filter(None, candidates))


def partial_warning(view: ResultsView) -> str:
    """Explain that some matches are unplayed, why that is, and how to finish the run."""
    text = f"These results are partial: {view.played:,} of {view.planned:,} matches. "
    unplayed = {outage.match: outage for outage in view.outages if not outage.is_played}
    if not unplayed:
        return text + "The run is still going, or was stopped. If it was stopped, run it again."
    causes = {view.entries[outage.entry]["name"]: outage.cause for outage in unplayed.values()}
    names = sorted(causes)
    return text + (
        f"{listed(names, _MOST_NAMES)} {'was' if len(names) == 1 else 'were'} unavailable, which "
        f"left {counted(len(unplayed), 'match')} unplayed ({causes[names[0]]}). The tables are "
        "incomplete, and the ranking may change. Run the tournament again to play only the missing "
        'matches, or set on_unavailable = "forfeit" to count them as forfeits.'
    )


def ranking_warnings(view: ResultsView) -> list[str]:
    """Return warnings about the feedback levels, forfeits, byes and outages that affect ranks."""
    moved = [_forfeit_effect(s, effect) for s in view.standings for effect in forfeit_effects(s)]
    moved += filter(None, map(_uneven_walkovers, view.standings))
    if (more := len(moved) - _MOST_EFFECTS) > 0:
        moved[_MOST_EFFECTS:] = [f"Forfeits moved ranks in {counted(more, 'more case')}."]
    rescored = [warning for s in view.standings for warning in _forfeit_score_warnings(s)]
    return [
        *_feedback_warnings(view),
        *rescored[:_MOST_EFFECTS],
        *moved,
        *filter(None, map(_bye_warning, view.standings)),
        *_outage_warnings(view),
    ]


def _forfeit_score_warnings(standings: Standings) -> Iterator[str]:
    """Yield a warning if a forfeit does not score 0 for the offender and 1 for the opponent."""
    setting = setting_label(standings.setting["parameters"])
    for side, score, opponent_score in forfeit_scores(standings.matches):
        if (score, opponent_score) != (0, 1):
            whose = f" by the {standings.about['roles'][side]}" if standings.sides.any() else ""
            where = f" with {setting}" if setting else ""
            why = f"Some scores lie outside 0 to 1{where}."
            if limits := standings.setting.get("score_limits"):
                why = f"Scores can run from {limits[side][0]:g} to {limits[side][1]:g}{where}."
            yield (
                f"{why} So that forfeiting never pays, a "
                f"forfeit{whose} scores {score:g} and gives the opponent {opponent_score:.6g}."
            )


def _outage_warnings(view: ResultsView) -> Iterator[str]:
    """Warn of each entry that abandoned matches, since a bot could abandon only its bad ones."""
    scores = defaultdict(list)
    for outage in view.outages:
        if outage.score is not None:
            scores[outage.entry].append(outage.score)
    for entry, given_up in sorted(scores.items()):
        yield (
            f"{view.entries[entry]['name']} became unavailable in mid-match "
            f"{counted(len(given_up), 'time')}, when it was scoring {fmean(given_up):.4f} on "
            "average. Those attempts do not count, so its score is too high if they were its worse "
            "ones, or if it remembers what it saw in them."
        )


def _feedback_warnings(view: ResultsView) -> Iterator[str]:
    """Warn of each role whose entries have different feedback levels, unless all are fixed."""
    entries = view.entries
    for role in dict.fromkeys(entry["role"] for entry in entries):
        rivals, names = [entry for entry in entries if entry["role"] == role], defaultdict(list)
        for entry in rivals:
            names[entry["feedback"]].append(entry["name"])
        if len(names) > 1 and any(None in entry["constant_profiles"] for entry in rivals):
            levels = sorted(names, key=LEVELS.index, reverse=True)
            yield (
                f"The {plural(role or 'entry')} have different feedback levels, so a rank may "
                "reflect how much feedback an entry received as well as how it played. "
                + " ".join(
                    f'At "{level}": {listed(names[level], _MOST_NAMES)}.' for level in levels
                )
            )


def _forfeit_effect(standings: Standings, effect: ForfeitEffect) -> str:
    """Describe how some entries' forfeits moved the ranking."""
    names, offenders = standings.entries["name"], effect.offenders
    who = listed(names[offenders].tolist(), _MOST_NAMES)
    forfeits, matches = standings.forfeits[offenders].sum(), standings.match_counts[offenders].sum()
    setting = setting_label(standings.setting["parameters"])
    moves = [
        f"{names[entry]} from #{rank} to " + (f"#{without}" if without else "no rank")
        for entry, rank, without in effect.moves
    ]
    change = "Leaving out the forfeited matches"
    if effect.among_the_rest:
        change = f"Among the other entries, leaving out {who}"
    where = f", with {setting}" if setting else ""
    proviso = ", before tie-breaks" if standings.tie_breaks else ""
    return (
        f"{who} forfeited only some matches ({forfeits:,} of {matches:,}{where}). The opponents in "
        "those matches got a full score, which changed the ranking. "
        f"{change} would move {listed(moves, _MOST_MOVES)}{proviso}."
    )


def _bye_warning(standings: Standings) -> str | None:
    """Warn if mean scores put an entry that had a Swiss bye below one that lost every match."""
    about, had_bye = standings.about, standings.byes > 0
    if about["rank_by"] != "score" or not about["has_winner"] or not had_bye.any():
        return None
    scores, counts = standings.mean_scores, standings.match_counts
    only_lost = (standings.by_entry["losses"] == counts) & (counts > 0) & ~had_bye
    if not only_lost.any():
        return None
    # An entry that forfeits every match earns nothing from a bye under any `rank_by`.
    behind = had_bye & (standings.forfeits < counts) & (scores < scores[only_lost].max() - TIE)
    if not behind.any():
        return None
    names = listed(standings.entries["name"][behind].tolist(), _MOST_NAMES)
    return (
        f'In "{standings.stage["name"]}", {names} had a bye but ranked below an entry that lost '
        "every match, because a bye adds nothing to a mean score. To count a bye as a win, set "
        'rank_by = "points".'
    )


def _uneven_walkovers(standings: Standings) -> str | None:
    """Warn if an entry forfeited every match in a stage in which only some entries met it."""
    stage, forfeits = standings.stage, standings.forfeits
    offenders = standings.entries["name"][(forfeits > 0) & (forfeits == standings.match_counts)]
    if not len(offenders) or (stage["format"] != "swiss" and stage["groups"] == 1):
        return None
    return (
        f'{listed(offenders.tolist(), _MOST_NAMES)} forfeited every match in "{stage["name"]}". '
        "Only some entries were drawn to get those wins, which favours them over the rest."
    )


def copies_warning(view: ResultsView) -> str | None:
    """Warn of the entries whose repetitions can be copies, or return None if there are none."""
    names = [note.subject for note in view.notes if note.kind == NoteKind.COPIES]
    if not names:
        return None
    return (
        f"{listed(names, _MOST_NAMES)} drew from a random generator that Arena cannot seed for "
        "each match, so repetitions can be copies of one another, and scores can look more certain "
        "than they are. A bot should draw from seat.rng instead."
    )


def lead_warning(view: ResultsView) -> str | None:
    """Warn that ratings ignore what both sides gain, in a matrix that is not constant-sum."""
    if all(has_gap(each) or "score_limits" not in each.setting for each in view.standings):
        return None
    return (
        "This game is not constant-sum, but ratings and evolution count only an entry's lead over "
        "each opponent, and not what both gain by cooperating. For that, see the scores."
    )


def evolution_warning(view: ResultsView) -> str | None:
    """Explain why the evolution table has empty cells, or return None if it has none."""
    rows = view.table("evolution")
    if all(None not in (row["alpha_rank"], row["replicator_share"]) for row in rows):
        return None
    if view.standings[0].has_stages:
        return "The evolution table is empty for a stage in which not all entries have met."
    if view.partial:
        return "The evolution table is empty until every pair has met. Finish the run to fill it."
    return "The evolution table is empty where a share did not converge in the time allowed."


def regret_warning(view: ResultsView) -> str | None:
    """Explain why regret is missing, or return None if every setting has it."""
    if all(standings.has_regret for standings in view.standings):
        return None
    return (
        "Regret, bounds and exploitability are left empty, because under these rules a round's "
        "score is not a sum of separate parts, such as battlefields."
    )


def convergence_warning(view: ResultsView) -> str | None:
    """Explain why the convergence table lacks rows, or return None if every setting has them."""
    if all(map(has_gap, view.standings)):
        return None
    return (
        "The convergence table has rows only for a game that has regret and is known to be "
        "constant-sum. A game of your own must define `payoffs` to count as constant-sum."
    )


def exponent_warnings(view: ResultsView, rows: Iterable[Row]) -> list[str]:
    """Return each reason why an exponent is blank in these rows of the sweep table."""
    *fixed_keys, key = view.swept_keys
    sizes = defaultdict(list)
    for standings in view.standings:
        parameters = standings.setting["parameters"]
        sizes[repr([parameters[fixed] for fixed in fixed_keys])].append(parameters[key])

    def reason(row: Row) -> str:
        values = sizes[repr([row[fixed] for fixed in fixed_keys])]
        if not all(isinstance(value, int | float) and value > 0 for value in values):
            return f"a value of `{key}`, the last swept key, is not a positive number"
        if len(values) == 1:
            return f"`{key}`, the last swept key, has only one value with the other keys held"
        return f"the mean regret is zero, negative or missing at some value of `{key}`"

    reasons = dict.fromkeys(reason(row) for row in rows if row["exponent"] is None)
    return [f"An exponent is blank where {why}, as no power law can be fitted." for why in reasons]


def value_warning(view: ResultsView) -> str | None:
    """Explain why exploitability is inexact or incomplete, or return None if it is neither."""
    settings = view.description["settings"]
    if error := max(setting.get("value_error", 0.0) for setting in settings):
        return (
            f"Exploitability may be off by up to {math.ceil(error * 1e5) / 1e5:.5f}, because "
            'the value of a large game was only estimated. Set exploitability = "always" to solve '
            "the game as `solve` does."
        )
    if "has_regret" in settings[0]:  # Only format 1 left out values that were slow to find.
        return None
    values = [value for setting in settings for *_, value in setting["values"]]
    if None in values and view.description["has_winner"]:
        return (
            "Exploitability leaves out matches whose game is slow to solve. "
            'Set exploitability = "always" to solve those games too.'
        )
    return None
