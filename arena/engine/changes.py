"""Explains why stored matches are played again, by comparing a run with the previous one."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from arena.errors import listed
from arena.results.store.records import Description, EntryRecord, SettingRecord
from arena.results.store.store import Store

_MOST_NAMES, _MOST_REASONS = 3, 5


def replay_line(earlier: Store, now: Description) -> str | None:
    """Return a sentence on the changes that outdate matches of the earlier run, if there are any.

    Adding an entry, a setting or repetitions outdates no match.
    """
    before = earlier.description
    old, new = before["versions"].get("arena"), now["versions"]["arena"]
    if old != new:  # This outdates every match, so no other change matters.
        reasons = [f"they come from another version of Arena ({old}, and this is {new})"]
    else:
        reasons = [*_setting_changes(before, now), *_entry_changes(before, now)]
        if _is_outdated_by_timeout(earlier, now["move_timeout"]):
            reasons.append("move_timeout changed")
    if not reasons:
        return None
    reasons = list(dict.fromkeys(reasons))
    if (more := len(reasons) - _MOST_REASONS) > 1:
        reasons[_MOST_REASONS:] = [f"{more:,} other things changed"]
    return f"Stored matches are played again, because {listed(reasons, separator='; ')}."


def _setting_changes(before: Description, now: Description) -> Iterator[str]:
    """Yield a clause for each change to the seed, the rounds, the game or a stage's name."""
    if before["seed"] != now["seed"]:
        yield "the seed changed"
    lost, gained = _unmatched(before["settings"], now["settings"])
    for new in gained if lost else ():
        # If a sweep changed, the setting that this one replaces is the most similar.
        changes = min((list(_differences(old, new)) for old in lost[:100]), key=len)
        if before["kind"] != now["kind"]:
            yield "the kind of game changed"
        elif changes:
            yield f"{listed(changes, _MOST_NAMES)} changed"
        elif before["seed"] == now["seed"]:
            yield "the game's code or data changed"


def _differences(old: SettingRecord, new: SettingRecord) -> Iterator[str]:
    """Yield the name of each thing that differs between two settings."""
    if old["rounds"] != new["rounds"]:
        yield "the number of rounds"
    for key in _differing_keys(old["rules"], new["rules"]):
        yield f"the game's `{key}`"
    if "stage" in old and "stage" in new and old["stage"]["name"] != new["stage"]["name"]:
        yield "a stage's name"


def _entry_changes(before: Description, now: Description) -> Iterator[str]:
    """Yield a clause for each kind of change to the entries, with the entries that it affects."""
    lost, gained = _unmatched(before["entries"], now["entries"])
    by_name, names = {old["name"]: old for old in lost}, defaultdict(list)
    new_names = {new["name"] for new in gained}
    removed = {_identity(old): old["name"] for old in lost if old["name"] not in new_names}
    limits = _differing_keys(before.get("limits", {}), now.get("limits", {}))
    renamed = []
    for new in gained:
        if old := by_name.get(new["name"]):
            parts = list(_changed_parts(old, new))
            if limits:
                yield f"{listed(limits)} changed"
            elif not parts:
                parts = ["files or environment variables"]
            for part in parts:
                names[part].append(new["name"])
        elif removed and (name := removed.pop(_identity(new), None)):
            renamed.append(name)
    for part, changed in names.items():
        yield f"the {part} of {listed(changed, _MOST_NAMES)} changed"
    if renamed:
        yield f"{listed(renamed, _MOST_NAMES)} {'was' if len(renamed) == 1 else 'were'} renamed"


def _changed_parts(old: EntryRecord, new: EntryRecord) -> Iterator[str]:
    """Yield the name of each recorded part of an entry that has changed."""
    if old["type"] != new["type"] or old.get("code") != new.get("code"):
        yield "code or data"
    if _differing_keys(old["options"], new["options"]):
        yield "options"
    for key in ("role", "feedback", "troops", "same_luck"):
        if old.get(key) != new.get(key):
            yield key


def _identity(entry: EntryRecord) -> str:
    """Return a text that stays the same if an entry is only renamed."""
    return _as_stored([entry.get(key) for key in ("type", "code", "options", "role")])


def _is_outdated_by_timeout(earlier: Store, move_timeout: float) -> bool:
    """Return whether a new move_timeout would have ended some earlier match differently."""
    before = earlier.description
    if before["move_timeout"] == move_timeout:
        return False
    retimed = Store(earlier.connection, earlier.file)
    retimed.adopt(before | {"move_timeout": move_timeout})
    return len(retimed.matches()["setting"]) < len(earlier.matches()["setting"])


def _unmatched(old: list[Any], new: list[Any]) -> tuple[list[Any], list[Any]]:
    """Return the records of each list whose digests are not in the other list."""
    common = {each["digest"] for each in old} & {each["digest"] for each in new}
    lost = [each for each in old if each["digest"] not in common]
    return lost, [each for each in new if each["digest"] not in common]


def _differing_keys(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    return [key for key in {**old, **new} if _as_stored(old.get(key)) != _as_stored(new.get(key))]


def _as_stored(value: Any) -> str:
    """Return a value as the description stores it, where a tuple and a list are the same."""
    return json.dumps(value, default=str, skipkeys=True)
