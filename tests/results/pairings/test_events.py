"""Tie-breaks, byes, seeds, separated groups and third place, against brute force."""

import json
import random
from collections import Counter
from itertools import combinations, permutations

import pytest

import arena
from arena.results import caveats
from arena.results.pairings.bracket import separated_bracket, standard_bracket
from arena.results.results import view_of
from tests.helpers import row_of
from tests.helpers.events import (
    GAME,
    ReferenceRanking,
    entries,
    places,
    random_field,
    random_rules,
    seeds_of,
    staged,
)

KNOCKOUT = {"name": "cup", "format": "knockout"}


def early_meetings(bracket, groups):
    """Count the pairs from one group that could meet by round 1, by round 2, and so on."""
    slots = [(at, groups[seed]) for at, seed in enumerate(bracket) if seed < len(groups)]
    rounds = [(a ^ b).bit_length() for (a, g), (b, h) in combinations(slots, 2) if g == h]
    return [sum(each <= round for each in rounds) for round in range(1, len(bracket).bit_length())]


def byes(bracket, size):
    pairs = zip(bracket[::2], bracket[1::2], strict=True)
    return sorted(min(pair) for pair in pairs if max(pair) >= size)


def seeded_groups(rng, count, advance):
    """Return each seed's group: the winners in some order, then the runners-up, and so on."""
    return [group for _ in range(advance) for group in rng.sample(range(count), count)]


@pytest.mark.parametrize("seed", range(30))
def test_no_bracket_keeps_groups_apart_for_longer(seed):
    rng = random.Random(seed)
    groups = [rng.randrange(3) for _ in range(rng.randint(2, 8))]
    size, bracket = len(groups), separated_bracket(groups)
    assert sorted(seed for seed in bracket if seed < size) == list(range(size))
    assert len(byes(bracket, size)) == len(bracket) - size
    others = [early_meetings(standard_bracket(size), each) for each in set(permutations(groups))]
    assert early_meetings(bracket, groups) == [min(counts) for counts in zip(*others, strict=True)]


@pytest.mark.parametrize("count", range(2, 14))
@pytest.mark.parametrize("advance", [1, 2, 3, 4])
def test_groups_and_the_best_seeds_are_spread_evenly(count, advance):
    groups = seeded_groups(random.Random(count), count, advance)
    size, bracket = len(groups), separated_bracket(groups)
    for parts in (2**depth for depth in range(1, len(bracket).bit_length())):
        part_of = {seed: at * parts // len(bracket) for at, seed in enumerate(bracket)}
        crowds = Counter((part_of[seed], groups[seed]) for seed in range(size))
        assert max(crowds.values()) == -(-advance // parts)
        assert len({part_of[seed] for seed in range(min(parts, size))}) == min(parts, size)
    if advance <= 2 or count == 2:
        assert byes(bracket, size) == list(range(len(bracket) - size))
    if advance == 1:
        assert bracket == [min(seed, size) for seed in standard_bracket(size)]


@pytest.mark.parametrize("seed", range(24))
def test_swiss_tie_breaks_match_the_reference(seed):
    rng = random.Random(seed)
    field = random_field(rng, rng.choice([5, 7, 8, 9]), crashing=0.3)
    word = ["buchholz", "sonneborn-berger", "head-to-head"][seed % 3]
    rules = {"rank_by": "points", "tie_breaks": [word], "repetitions": rng.randint(1, 2)}
    results = staged(field, {"format": "swiss", "opponents": 3} | rules)
    rows = results.table("pairings")
    reference = ReferenceRanking(field, rules, [(row["player"], row["opponent"]) for row in rows])
    assert places(results.leaderboard) == reference.ranks(field)
    for row in rows:
        if row["opponent"] and not field[row["player"]] and not field[row["opponent"]]:
            assert (row["winner"], row["draws"], row["losses"]) == (None, 0, rules["repetitions"])


@pytest.mark.parametrize("seed", range(12))
def test_a_bye_never_ranks_below_an_entry_that_lost(seed):
    rng = random.Random(seed)
    field, rules = random_field(rng, rng.choice([3, 5, 7]), crashing=0.3), random_rules(rng)
    rules = {"rank_by": "score"} if seed % 2 else rules
    stage = {"name": "s", "format": "swiss", "opponents": 1, "advance": len(field) - 1} | rules
    results = staged(field, stage, KNOCKOUT)
    *played, bye = results.table("pairings", stage="s")
    ranks = places(results.table("leaderboard", stage="s"))
    for row in played:
        for name in {row["player"], row["opponent"]} - {row["winner"]}:
            if not row["draws"]:
                assert ranks[bye["player"]][0] < ranks[name][0]
    if any(not row["draws"] for row in played):
        assert bye["player"] in seeds_of(results, 1)


@pytest.mark.parametrize(("rank_by", "is_behind"), [("score", True), ("points", False)])
def test_a_bye_that_trails_an_entry_that_only_lost_gets_a_warning(rank_by, is_behind):
    # By score, Ann loses with 0.25 and has a bye, while Bo loses twice with 0.375.
    field = {"Ann": [2, 2, 0], "Bo": [3, 1, 0], "Cy": [3, 0, 1], "Di": [2, 1, 1], "Ed": [2, 1, 1]}
    stage = {"format": "swiss", "opponents": 2, "seeds": list(field), "rank_by": rank_by}
    results = staged(field, stage)
    ranks = places(results.leaderboard)
    assert ranks["Bo"][0] < ranks["Ann"][0]  # By points, it is Bo that has the bye.
    warnings = [text for text in caveats.warnings(view_of(results)) if "had a bye" in text]
    assert len(warnings) == is_behind
    assert all("Ann had a bye" in text for text in warnings)


@pytest.mark.parametrize("seed", range(16))
def test_a_cup_with_third_place_matches_the_reference(seed):
    rng = random.Random(seed)
    count, advance = rng.choice([(2, 1), (3, 1), (2, 2), (3, 2), (2, 3), (5, 1)])
    field = random_field(rng, rng.randint(max(2 * count, count * advance - 1), 11), crashing=0.45)
    groups = {"name": "groups", "groups": count, "advance": advance}
    results = staged(field, groups, KNOCKOUT | {"separate_groups": True, "third_place": True})
    seeds, reference = seeds_of(results, 1), ReferenceRanking(field, {}, [])
    table = results.table("leaderboard", stage="groups")
    bracket = separated_bracket([row_of(table, name)["group"] for name in seeds])

    def decide(*pair):
        higher, *lower = sorted(filter(None, pair), key=seeds.index)
        is_upset = lower and reference.result(lower[0], higher) == "win"
        return [*lower, higher] if is_upset else [higher, *lower]

    left, ranks = [seeds[seed] if seed < len(seeds) else None for seed in bracket], {}
    while len(left) > 1:
        decided = [decide(*pair) for pair in zip(left[::2], left[1::2], strict=True)]
        left, losers = [pair[0] for pair in decided], [e for pair in decided for e in pair[1:]]
        ranks |= dict.fromkeys(losers, len(left) + 1)
        if len(left) == len(losers) == 2:
            ranks[decide(*losers)[1]] = 4
    ranks[left[0]] = 1
    assert {row["player"]: row["rank"] for row in results.leaderboard[: len(seeds)]} == ranks


def test_seeds_come_first_and_the_draw_places_the_rest():
    field = random_field(random.Random(0), 7)
    drawn = seeds_of(staged(field, KNOCKOUT), 0)
    seeded = seeds_of(staged(field, KNOCKOUT | {"seeds": ["e05", "E02"]}), 0)
    assert seeded == ["e05", "e02", *(name for name in drawn if name not in ("e05", "e02"))]


@pytest.mark.parametrize(
    ("stages", "message"),
    [
        ([{"seeds": ["e0"]}], 'No entry is called "e0"'),
        ([{"seeds": ["e01", "E01"]}], "twice"),
        ([{"seeds": "e01"}], "should list names"),
        ([{}, {"seeds": ["e01"]}], "Only the first stage"),
        ([{"third_place": True}], "is for knockouts"),
        ([KNOCKOUT | {"third_place": True, "advance": 2}, {}], "has no final"),
        ([{}, KNOCKOUT | {"separate_groups": True}], "does not directly follow"),
    ],
)
def test_misplaced_keys_are_refused(stages, message):
    with pytest.raises(arena.InputError, match=message):
        staged(random_field(random.Random(0), 4), *stages)


def test_a_changed_draw_is_noted_with_the_seeds_that_restore_it():
    def run(seed, **keys):
        players = entries(random_field(random.Random(0), 8, crashing=0))
        stages = [{"groups": 2, "advance": 2} | keys, KNOCKOUT]
        tournament = arena.Tournament(game=GAME, players=players, stages=stages, seed=seed)
        results = arena.run(tournament, "out", workers=0, quiet=True)
        return seeds_of(results, 0), [n for n in results.notes if "that was stored" in n]

    seeds, notes = run(0)
    assert not notes
    assert run(0) == (seeds, [])
    _, (note,) = run(1)
    restored = json.loads(note.partition("seeds = ")[2].rstrip("."))
    assert run(1, seeds=restored)[0] == seeds
