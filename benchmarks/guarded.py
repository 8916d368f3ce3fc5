"""Prints the tables of docs/explanation/guarded.md: python -m benchmarks.guarded [TABLE...]"""

import statistics
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping

import arena
from benchmarks.measuring import Keys, blotto

Rows = Iterator[list[str]]
ROUNDS, REPETITIONS, TAIL_REPETITIONS, SEED = 4000, 4, 48, 2014


def named(*types: str, **keys: object) -> dict[str, Keys]:
    return {f"`{name}`": {"type": name, **keys} for name in types}


def search(locations: int, moves: int, reach: int, **keys: str) -> Keys:
    return dict(kind="hide-and-seek", locations=locations, moves=moves, reach=reach, **keys)


def grid(side: int) -> Keys:
    """Return a game of paths from one corner of a square grid to the opposite corner."""
    steps = [(at, at + 1) for at in range(side * side) if (at + 1) % side]
    steps += [(at, at + side) for at in range(side * (side - 1))]
    last = side * side - 1
    return {"kind": "paths", "edges": steps, "source": 0, "destination": last, "budget": side}


def regrets(
    game: Keys,
    learners: Mapping[str, Keys],
    opponents: Mapping[str, Keys],
    repetitions: int,
    rounds: int = ROUNDS,
) -> dict[tuple[str, str], list[float]]:
    """Return the regret of each match, keyed by learner and opponent."""
    roles = ("seeker", "hider") if game["kind"] == "hide-and-seek" else ("learner", "adversary")
    players = [
        {**entry, "name": f"{role} {name}", "role": role}
        for role, entries in zip(roles, (learners, opponents), strict=True)
        for name, entry in entries.items()
    ]
    tournament = arena.Tournament(
        game=game, players=players, rounds=rounds, repetitions=repetitions, seed=SEED
    )
    found = defaultdict(list)
    for row in arena.run(tournament, workers=0, quiet=True).table("matches"):
        if row.get("forfeit"):
            raise RuntimeError(f"{row['forfeit']} forfeited")
        learner, opponent = (row[key].partition(" ")[2] for key in ("player", "opponent"))
        found[learner, opponent].append(row["regret"])
    return found


def means(
    learners: Mapping[str, Keys],
    *scenes: tuple[str, Keys, Mapping[str, Keys]],
    rounds: int = ROUNDS,
) -> Rows:
    yield ["game", "opponent", *learners]
    for title, game, opponents in scenes:
        found = regrets(game, learners, opponents, REPETITIONS, rounds)
        for index, opponent in enumerate(opponents):
            cells = [f"{statistics.mean(found[name, opponent]):,.0f}" for name in learners]
            yield ["" if index else title, opponent, *cells]


COLONELS = named("proportional", "switching", "fictitious-play", "best-response", "hedge")
HIDERS = named("stochastic", "drifting", "avoiding", "fictitious-play")


def graph() -> Rows:
    return means(
        named("guarded", "exp3-oe", "thompson", "hedge"),
        ("20 × 5", blotto(20, 5), COLONELS),
        ("100 × 10", blotto(100, 10), named("proportional", "fictitious-play", "best-response")),
    )


def outcomes() -> Rows:
    forgetful = {"the same, forgetting 0.05": {"type": "fictitious-play", "forgetting": 0.05}}
    steady, adapting = named("proportional", "switching"), named("best-response", "hedge")
    opponents = steady | named("fictitious-play") | forgetful | adapting
    return means(
        named("guarded", "exp3-oe", feedback="outcomes"),
        ("20 × 5", blotto(20, 5), opponents | named("exploiter", sees="outcomes")),
        ("100 × 10", blotto(100, 10), opponents),
    )


def one_prize() -> Rows:
    game = blotto(9, 3) | {"values": [1, 1, 5]}
    return means(
        named("guarded", "exp3-oe", "thompson", feedback="outcomes"),
        ("9 troops, values 1, 1, 5", game, named("fictitious-play", "best-response")),
        rounds=3000,
    )


def other_games() -> Rows:
    return means(
        named("guarded", "exp3-oe", "thompson", "comb-ucb"),
        ("10 locations", search(10, 3, 2), HIDERS),
        ("the same, reactive", search(10, 3, 2, hiding="reactive"), named("dodging")),
        ("5 × 5 grid", grid(5), named("stochastic", "fictitious-play", "best-response")),
    )


def tail() -> Rows:
    learners = named("guarded", "thompson")
    found = regrets(search(30, 3, 2), learners, named("stochastic"), TAIL_REPETITIONS)
    yield ["learner", "median", "mean", "worst"]
    for (learner, _), runs in found.items():
        yield [learner, *(f"{of(runs):,.0f}" for of in (statistics.median, statistics.mean, max))]


TABLES = {
    table.__name__.replace("_", "-"): table
    for table in (graph, outcomes, one_prize, other_games, tail)
}

if __name__ == "__main__":
    if set(sys.argv[1:]) - TABLES.keys():
        sys.exit(f"Name any of: {', '.join(TABLES)}")
    for name in sys.argv[1:] or TABLES:
        heads, *rows = TABLES[name]()
        for row in heads, ["---"] * len(heads), *rows:
            print(f"| {' | '.join(row)} |")
        print(flush=True)
