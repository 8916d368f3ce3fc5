"""Check each format against a separate reference calculation, alone and in a series of stages."""

import random
from collections import Counter
from itertools import combinations

import psutil
import pytest

import arena
from arena.engine.schedule import Schedule
from arena.results import caveats
from arena.results.results import view_of
from tests.helpers import (
    BLOTTO,
    ROOT,
    all_ended,
    play,
    row_of,
    start_cli,
    stored,
    tables,
    wait_for,
    write,
)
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

CUP = [
    {"name": "groups", "groups": 2, "advance": 3},
    {"name": "swiss", "format": "swiss", "opponents": 2, "advance": 3, "repetitions": 2},
    {"name": "final", "format": "knockout", "rounds": 4, "rank_by": "wins"},
]
RANDOM = [{"name": name, "type": "uniform"} for name in "abcdefg"]


def met(results, stage):
    rows = results.table("matches", stage=stage)
    return Counter(frozenset([row["player"], row["opponent"]]) for row in rows)


def all_tables(results):
    return tables(results) | {"pairings": list(results.table("pairings")), "notes": results.notes}


@pytest.mark.parametrize("seed", range(30))
def test_groups_and_a_final_match_the_reference(seed):
    rng = random.Random(seed)
    count, advance = rng.randint(2, 3), rng.randint(1, 2)
    field = random_field(rng, rng.randint(2 * count, 11))
    rules, final_rules = random_rules(rng), random_rules(rng)
    first = {"name": "groups", "groups": count, "advance": advance} | rules
    results = staged(field, first, {"name": "final"} | final_rules, seed=seed)
    snake = [*range(count), *reversed(range(count))] * 3
    drawn = list(zip(seeds_of(results, 0), snake, strict=False))
    groups = [[name for name, own in drawn if own == group] for group in range(count)]
    pairs = [pair for group in groups for pair in combinations(group, 2)]
    assert met(results, "groups") == dict.fromkeys(map(frozenset, pairs), rules["repetitions"])

    reference, finalists, ranks = ReferenceRanking(field, rules, pairs), seeds_of(results, 1), {}
    for group in groups:
        tied = reference.ranks(group)
        through, out = (
            [tied[name][0] for name in group if (name in finalists) == goes] for goes in (1, 0)
        )
        assert len(through) == advance
        assert max(through) <= min(out, default=99)
        ranks |= reference.ranks(group, finalists)
    assert places(results.table("leaderboard", stage="groups")) == ranks
    was_drawn = "lot" in [tie_break for _, tie_break in ranks.values()]
    assert was_drawn == any("advanced by a random draw" in note for note in results.notes)

    def across(name):
        met = len(reference.opponents(name)) if rules["rank_by"] != "score" else 1
        return ranks[name][0], -reference.merit(name) / met

    rest = [row["player"] for row in results.leaderboard[len(finalists) :]]
    assert (finalists, rest) == (sorted(finalists, key=across), sorted(rest, key=across))
    final = ReferenceRanking(field, final_rules, combinations(finalists, 2)).ranks(finalists)
    assert places(results.leaderboard[: len(finalists)]) == final
    stages = [row["stage"] for row in results.leaderboard]
    assert stages == ["final"] * len(finalists) + ["groups"] * len(rest)
    assert all(row["rank"] > len(finalists) for row in results.leaderboard[len(finalists) :])


@pytest.mark.parametrize("seed", range(30))
def test_swiss_matches_the_reference(seed):
    rng = random.Random(seed)
    field, rules = random_field(rng, size := rng.randint(3, 11)), random_rules(rng)
    rounds = rng.randint(2, min(size - 1, 5))
    results = staged(field, {"name": "s", "format": "swiss", "opponents": rounds} | rules)
    rows, seeds, pairs = results.table("pairings"), seeds_of(results, 0), []
    for number in range(1, rounds + 1):
        own = [(row["player"], row["opponent"]) for row in rows if row["round"] == number]
        assert sorted(name for pair in own for name in pair if name) == sorted(field)
        if 2 * rounds <= size and (
            greedy := neighbours(ReferenceRanking(field, rules, pairs), seeds)
        ):
            assert set(own) == greedy
        pairs += own
    assert len(set(map(frozenset, pairs))) == len(pairs)
    played = [frozenset(pair) for pair in pairs if pair[1]]
    assert met(results, "s") == dict.fromkeys(played, rules["repetitions"])
    reference = ReferenceRanking(field, rules, pairs)
    assert places(results.leaderboard) == reference.ranks(field)
    assert all(row["points"] == reference.points(row["player"]) for row in results.leaderboard)


def neighbours(so_far, seeds):
    """Pair each entry with the next one that it has not met. Return None if one is left over."""
    half = len(seeds) // 2
    if not so_far.pairs:
        return set(zip(seeds[:half], seeds[half:], strict=False)) | {
            (s, None) for s in seeds[2 * half :]
        }
    merits = {name: so_far.merit(name) for name in seeds}
    order, pairs = sorted(seeds, key=lambda n: 99 if merits[n] is None else -merits[n]), set()
    if len(order) % 2:
        order.remove(last := [name for name in order if (name, None) not in so_far.pairs][-1])
        pairs.add((last, None))
    while order:
        first = order.pop(0)
        if not (fresh := [name for name in order if name not in so_far.opponents(first)]):
            return None
        order.remove(fresh[0])
        pairs.add((first, fresh[0]))
    return pairs


@pytest.mark.parametrize("seed", range(30))
def test_a_knockout_matches_the_reference(seed):
    rng = random.Random(seed)
    field, rules = random_field(rng, rng.randint(2, 11)), random_rules(rng)
    results = staged(field, {"name": "league"}, {"name": "cup", "format": "knockout"}, **rules)
    reference, seeds = ReferenceRanking(field, rules, combinations(field, 2)), seeds_of(results, 1)
    league = [reference.ranks(field)[name][0] for name in seeds]
    assert league == sorted(league)
    assert (len(set(league)) < len(league)) == any(
        "seeded by a random draw" in n for n in results.notes
    )

    slots = 2 ** (len(seeds) - 1).bit_length()
    left, ranks, pairs = seeds + [None] * (slots - len(seeds)), {}, []
    while len(left) > 1:  # The first meets the last, and the winner takes the better slot.
        winners = []
        for pair in zip(left[: len(left) // 2], left[::-1], strict=False):
            winner, *losers = sorted(filter(None, pair), key=seeds.index)
            if losers:
                pairs.append(frozenset(pair))
                # With 1-0-0 or any other points, the higher seed is out only if the other wins.
                if reference.result(losers[0], winner) == "win":
                    winner, losers = losers[0], [winner]
                ranks[losers[0]] = len(left) // 2 + 1
            winners.append(winner)
        left = winners
    assert met(results, "cup") == dict.fromkeys(pairs, rules["repetitions"])
    assert {row["player"]: row["rank"] for row in results.leaderboard} == ranks | {left[0]: 1}


def test_a_drawn_knockout_pairing_goes_to_the_higher_seed():
    results = staged({name: [1, 1, 2] for name in "abc"}, {"format": "knockout"})
    top, second, _ = seeds_of(results, 0)
    decisions = [(row["winner"], row["decided_by"]) for row in results.table("pairings")]
    assert decisions == [(top, "bye"), (second, "seed"), (top, "seed")]


def test_a_knockout_pairing_with_equal_wins_is_decided_by_the_tie_break():
    keys = {"rounds": 1, "repetitions": 2, "rank_by": "wins", "tie_breaks": ["opponents", "score"]}
    field = [{"name": f"u{at}", "type": "uniform"} for at in range(16)]
    rows = play(field, stages=[{"format": "knockout"}], **keys).table("pairings")
    tied = [r for r in rows if r["wins"] == r["losses"] and r["score"] != r["opponent_score"]]
    assert {row["decided_by"] for row in tied} == {"score"}
    for row in tied:
        assert row["winner"] == row["player" if row["score"] > 0.5 else "opponent"]


def test_a_knockout_can_feed_a_later_stage():
    field = random_field(random.Random(1), 11)
    results = staged(field, {"name": "cup", "format": "knockout", "advance": 4}, {"name": "last"})
    winners = [row["winner"] for row in results.table("pairings") if row["round"] == 2]
    assert seeds_of(results, 1) == [name for name in seeds_of(results, 0) if name in winners]
    assert [row["rank"] for row in results.leaderboard[4:]] == [5] * 4 + [9] * 3


def test_the_best_of_each_role_advance():
    field = random_field(random.Random(4), 9)
    roles = dict(zip(field, ["learner"] * 5 + ["adversary"] * 4, strict=True))
    players = [entry | {"role": roles[entry["name"]]} for entry in entries(field)]
    stages = [{"name": "groups", "groups": 2, "advance": 1}, {"name": "final"}]
    results = play(players, GAME, rounds=1, stages=stages)
    assert results.played == results.planned == 10 + 4
    rows = results.table("leaderboard", stage="groups")
    reference = ReferenceRanking(field, {}, map(sorted, met(results, "groups")))
    finalists = [row for row in rows if row["player"] in seeds_of(results, 1)]
    assert len({(row["role"], row["group"]) for row in finalists}) == len(finalists) == 4
    for row in finalists:
        rivals = [
            r["player"] for r in rows if (r["role"], r["group"]) == (row["role"], row["group"])
        ]
        assert reference.mean_score(row["player"]) == max(map(reference.mean_score, rivals))
    stages = [row["stage"] for row in results.leaderboard]
    assert stages == [*["final"] * 2, *["groups"] * 3, *["final"] * 2, *["groups"] * 2]
    assert results.leaderboard[5]["rank"] == 1


@pytest.mark.parametrize("game", [GAME, arena.Blotto(troops=4, battlefields=3, values=(1, 1, 2))])
def test_a_stage_has_its_own_rules(game):
    final = {"name": "final", "rounds": 7, "repetitions": 3, "game": {"Values": [6, 1, 1]}}
    field = entries({"a": [4, 0, 0], "b": [0, 2, 2]})
    results = play(field, game, rounds=2, stages=[{"name": "first"}, final])
    scores = [(row["stage"], row["score"]) for row in results.matches]
    assert scores == [("first", 0.25), *[("final", 0.75)] * 3]
    assert max(row["round"] for row in results.table("curves", stage="final")) == 7
    assert row_of(results.leaderboard, "a")["rank"] == 1


def test_the_order_of_entries_changes_nothing_and_the_seed_does():
    given, turned = (
        all_tables(play(each, rounds=3, stages=CUP)) for each in (RANDOM, RANDOM[::-1])
    )
    assert given == turned
    assert given["pairings"] != all_tables(play(RANDOM, rounds=3, stages=CUP, seed=1))["pairings"]


def run_into_folder(stages=CUP, players=RANDOM, workers=0):
    tournament = arena.Tournament(game=BLOTTO, players=players, rounds=3, stages=stages)
    return arena.run(tournament, "out", workers=workers)


@pytest.mark.processes
def test_workers_change_nothing():
    assert all_tables(run_into_folder(workers=2)) == all_tables(play(RANDOM, rounds=3, stages=CUP))


def test_a_run_stopped_before_any_batch_can_be_read_and_resumes(monkeypatch):
    expected, advance, played = all_tables(play(RANDOM, rounds=3, stages=CUP)), Schedule.advance, []
    for batches in range(4):
        allowed = iter(range(batches))

        def stop(schedule, allowed=allowed):
            if next(allowed, None) is None:
                raise KeyboardInterrupt
            return advance(schedule)

        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(Schedule, "advance", stop)
            run_into_folder()
        stopped = arena.open_results("out")
        played.append(stopped.played)
        assert stopped.partial
        assert len(stopped.leaderboard) == len(RANDOM)
        for name in ("regret", "curves", "head-to-head", "ratings", "evolution", "timing"):
            assert len(list(stopped.table(name))) == len(stopped.table(name))
    assert played == [9, 15, 21, 22]
    assert all_tables(run_into_folder()) == expected


def test_only_what_changed_is_played_again(capsys):
    def played(stages, players=RANDOM):
        results = run_into_folder(stages, players)
        assert tables(results) == tables(play(players, rounds=3, stages=stages))
        printed = capsys.readouterr().err
        return int(printed.partition("Played ")[2].split()[0]) if "Played" in printed else 0

    assert played([]) == 21
    assert played([{"advance": 2}, {"name": "final"}]) == 1
    assert played(CUP) == 12 + 2
    assert played(CUP) == 0
    assert played([*CUP[:2], CUP[2] | {"rounds": 5}]) == 2
    winner = run_into_folder().leaderboard[0]["player"]
    stuck = {"name": winner, "type": "fixed", "action": [6, 0, 0]}
    assert played(CUP, [stuck if p["name"] == winner else p for p in RANDOM]) >= 2


def test_replay_finds_the_stage_in_which_two_met():
    results = run_into_folder()
    tournament = arena.Tournament(game=BLOTTO, players=RANDOM, rounds=3, stages=CUP)
    for row in list(results.matches)[7::4]:
        match = row["player"], row["opponent"], row["repetition"]
        rounds = arena.replay(tournament, *match, out="out", stage=row["stage"])
        assert rounds[-1]["score"] == pytest.approx(row["score"])
    in_groups = met(results, "groups")
    later = next(r for r in results.matches if {r["player"], r["opponent"]} not in list(in_groups))
    pair = later["player"], later["opponent"]
    with pytest.raises(arena.InputError, match='did not meet in "groups", but in "swiss"'):
        arena.replay(tournament, *pair, out="out", stage="groups")
    with pytest.warns(UserWarning, match='played as in "groups"'):
        arena.replay(tournament, *pair)
    with pytest.raises(arena.InputError, match='Did you mean "final"'):
        arena.replay(tournament, *pair, stage="finale")


@pytest.mark.parametrize(
    ("stage", "is_uneven"),
    [({}, False), ({"groups": 2}, True), ({"format": "swiss", "opponents": 2}, True)],
)
def test_a_warning_reports_walkovers_that_only_some_entries_could_get(stage, is_uneven):
    results = staged({name: [1, 1, 2] for name in "abcd"} | {"x": None}, stage, rank_by="wins")
    assert results.leaderboard[-1]["player"] == "x"
    expected = "x forfeited every match in"
    assert (expected in str(caveats.ranking_warnings(view_of(results)))) == is_uneven


@pytest.mark.processes
@pytest.mark.ray
def test_the_shipped_cup_is_killed_on_ray_and_resumes_to_the_same_bracket(tmp_path):
    text = (ROOT / "tournaments/cup.toml").read_text(encoding="utf-8")
    file = write(tmp_path / "cup.toml", text.replace("2000", "20").replace("5000", "1000"))
    run = start_cli("run", file, "--out", "out", "--address=local", "--workers", 1)
    try:
        wait_for(lambda: stored("out") > 12)  # The groups have 12 matches.
        started = psutil.Process(run.pid).children(recursive=True)
    finally:
        run.kill()
        run.communicate()
    wait_for(lambda: all_ended(started), 30)
    assert arena.open_results("out").partial
    assert all_tables(arena.run(file, "out", workers=0)) == all_tables(arena.run(file, workers=0))
