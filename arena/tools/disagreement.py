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
    """Return a warning if a replay's result differs from the one stored in `folder`.

    Return None if the two agree, or if the folder does not hold that match.
    """
    if not (file := folder / database.FILE_NAME).is_file():
        return None
    with closing(StoreReader(file)) as store:
        store.load()
        stored = _stored_figures(plan, result, store)
        replayed = result.scores[0], *result.regrets
        if stored is None or np.allclose(stored, replayed, rtol=1e-9, atol=1e-9, equal_nan=True):
            return None
        changed = _changes_since_run(plan, result, store)
    name = plan.entries[result.match.first].name
    difference = (
        f"{name} scored {replayed[0]:.4f} in the replay, and {stored[0]:.4f} in the results"
    )
    if math.isclose(stored[0], replayed[0]):
        difference = "the scores are the same, but the regrets differ"
    reason = (
        f"The cause is that {' and '.join(changed)} changed since the run. Use `run` to update "
        "the results"
        if changed
        else "Nothing has changed since the run, so a player is not repeatable, or is near a limit "
        "on time or memory. Use `check` to find a bot that is not repeatable"
    )
    return f"This replay disagrees with the results in {folder}: {difference}. {reason}."


def _stored_figures(plan: Plan, result: MatchResult, store: Store) -> list[float] | None:
    """Return the stored match's first score and both regrets, or None if it is not stored."""
    match, rows = result.match, store.matches()
    positions = {entry["name"]: at for at, entry in enumerate(store.description["entries"])}
    first, second = (positions.get(plan.entries[index].name, -1) for index in match[1:3])
    if min(first, second) < 0 or match.setting >= len(store.description["settings"]):
        return None
    match = match._replace(first=first, second=second)
    key = match._asdict()
    matching_rows = np.flatnonzero(
        np.all([rows[name] == value for name, value in key.items()], axis=0)
    )
    columns = "score", "regret", "opponent_regret"
    return (
        [rows[column][matching_rows[0]] for column in columns]
        if len(matching_rows)
        else _bulk_figures(match, store)
    )


def _bulk_figures(match: Match, store: Store) -> list[float] | None:
    """Return the same figures for a match that was computed in bulk, and so has no row."""
    settled, pair = store.settled(match.setting), np.array([[match.first], [match.second]])
    if settled is None or not (known := settled.known(pair[0], pair[1], 0)).all():
        return None
    if match.repetition >= as_in_setting(store.description, match.setting)["repetitions"]:
        return None
    score, _, regret, opponent_regret, *_ = settled.outcomes(pair[0], pair[1], 0, known)
    index = (0, match.repetition)[: score.ndim]  # Only a random game has an axis for repetitions.
    return [float(figure[index]) for figure in (score, regret, opponent_regret)]


def _changes_since_run(plan: Plan, result: MatchResult, store: Store) -> list[str]:
    """Name what has changed since the match was stored: its entries, or its setting."""
    match, about = result.match, store.description
    # This sets each entry's revision, which its digest depends on.
    Revisions(plan, store, began_ns=0)
    digests = {entry["digest"] for entry in about["entries"]}
    entries = (plan.entries[index] for index in dict.fromkeys(match[1:3]))
    changed = [entry.name for entry in entries if entry.digest(plan.folder) not in digests]
    if plan.settings[match.setting].digest != about["settings"][match.setting]["digest"]:
        changed.append("the game, the seed or Arena")
    return changed
