"""The pairs named so far in each setting, as the description holds them.

Readers take them from here, so results do not depend on how a later release would pair.
"""

from arena.results.pairings.pairs import GroupedPairs, Pairs, possible_pairs
from arena.results.store.records import Description


def possible_pairs_of(about: Description) -> Pairs:
    taken = [entry["role"] for entry in about["entries"]]
    return possible_pairs(taken, about["roles"], self_play=about["self_play"])


def named_pairs(about: Description, setting: int) -> Pairs:
    possible, record = possible_pairs_of(about), about["settings"][setting]
    if "groups" in record:
        return GroupedPairs(possible, record["groups"])
    return possible.only(record["pairs"]) if "pairs" in record else possible


def add_pairs(about: Description, setting: int, pairs: Pairs) -> None:
    """Raises ValueError for a pair that the setting has already, whose key would be the same."""
    possible, record = possible_pairs_of(about), about["settings"][setting]
    if earlier := named_pairs(about, setting):
        pairs = possible.only([*earlier, *pairs])
    record.pop("groups", None)
    record.pop("pairs", None)
    if len(pairs) == len(possible):
        return
    if isinstance(pairs, GroupedPairs):
        record["groups"] = pairs.groups.tolist()
    else:
        record["pairs"] = list(pairs)
