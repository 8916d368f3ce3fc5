"""A check that a replayed match gave the same result as the stored one."""

import math
from contextlib import closing
from pathlib import Path

import numpy as np

from arena.engine.planning.plan import Plan
from arena.engine.revisions import Revisions
from arena.results.store import database
from arena.results.store.records import Match, MatchResult, as_in_setting
from arena.results.store.store import Store, StoreReader


def disagreement(plan: Plan, result: MatchResult, folder: Path) -> str | None:
    """In words. None also if the folder does not hold that match."""
    if not (file := folder / database.FILE_NAME).is_file():
        return None
    with closing(StoreReader(file)) as store:
        store.load()
        stored = _stored(plan, result, store)
        again = result.scores[0], *result.regrets
        if stored is None or np.allclose(stored, again, rtol=1e-9, atol=1e-9, equal_nan=True):
            return None
        changed = _changed(plan, result, store)
    name = plan.entries[result.match.first].name
    found = f"here {name} scored {again[0]:.4f}, and there {stored[0]:.4f}"
    if math.isclose(stored[0], again[0]):
        found = "the scores are the same, but the play was not"
    reason = (
        f"{' and '.join(changed)} changed since; `run` brings the results up to date"
        if changed
        else "Nothing has changed since, so a player is not repeatable, or is near a limit"
    )
    return f"this replay disagrees with the results in {folder}: {found}. {reason}."


def _stored(plan: Plan, result: MatchResult, store: Store) -> list[float] | None:
    """The first side's score, and both regrets."""
    match, rows = result.match, store.matches()
    positions = {entry["name"]: at for at, entry in enumerate(store.description["entries"])}
    first, second = (positions.get(plan.entries[index].name, -1) for index in match[1:3])
    if min(first, second) < 0 or match.setting >= len(store.description["settings"]):
        return None
    match = match._replace(first=first, second=second)
    key = match._asdict()
    found = np.flatnonzero(np.all([rows[name] == value for name, value in key.items()], axis=0))
    columns = "score", "regret", "opponent_regret"
    return [rows[column][found[0]] for column in columns] if len(found) else _settled(match, store)


def _settled(match: Match, store: Store) -> list[float] | None:
    """As `_stored`, of a match that was settled in bulk and so has no row."""
    settled, pair = store.settled(match.setting), np.array([[match.first], [match.second]])
    if settled is None or not (known := settled.known(pair[0], pair[1], 0)).all():
        return None
    if match.repetition >= as_in_setting(store.description, match.setting)["repetitions"]:
        return None
    score, _, regret, opponent_regret, *_ = settled.outcomes(pair[0], pair[1], 0, known)
    at = (0, match.repetition)[: score.ndim]  # repetitions differ only where there is chance
    return [float(figure[at]) for figure in (score, regret, opponent_regret)]


def _changed(plan: Plan, result: MatchResult, store: Store) -> list[str]:
    match, about = result.match, store.description
    Revisions(plan, store, began_ns=0)
    digests = {entry["digest"] for entry in about["entries"]}
    entries = (plan.entries[index] for index in dict.fromkeys(match[1:3]))
    changed = [entry.name for entry in entries if entry.digest(plan.folder) not in digests]
    if plan.settings[match.setting].digest != about["settings"][match.setting]["digest"]:
        changed.append("the game, the seed or Arena")
    return changed
