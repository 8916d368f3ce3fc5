"""What the entries that have been edited scored in the run before."""

import math

from arena.errors import InputError
from arena.results.standings import read_standings
from arena.results.store.records import Description
from arena.results.store.store import Store


def add_previous_scores(description: Description, store: Store) -> None:
    """Call it before the store adopts the description. Only settings that are unchanged get any."""
    earlier = Store(store.connection, store.file)
    try:
        earlier.load()
    except InputError:  # there was no run before
        return
    before = earlier.description
    digests = {entry["name"]: entry["digest"] for entry in description["entries"]}
    edited = {
        entry["name"]: index
        for index, entry in enumerate(before["entries"])
        if digests.get(entry["name"], entry["digest"]) != entry["digest"]
    }
    if not edited and not any("previous_scores" in setting for setting in before["settings"]):
        return
    all_standings = [read_standings(earlier, at) for at in range(len(before["settings"]))]
    was_finished = sum(len(each.matches) for each in all_standings) >= before["match_count"]
    by_digest = {each.setting["digest"]: each for each in all_standings}
    for setting in description["settings"]:
        if (standings := by_digest.get(setting["digest"])) is None:
            continue
        if was_finished:
            means = {name: standings.mean_scores.item(index) for name, index in edited.items()}
            scores = {name: mean for name, mean in means.items() if not math.isnan(mean)}
        else:  # its scores would mislead, and it never showed those that it had taken over
            scores = standings.setting.get("previous_scores", {})
        if scores:
            setting["previous_scores"] = scores
