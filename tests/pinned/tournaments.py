"""The pinned tournaments, each as the keys of a tournament file. Paths start from inputs/."""

BLOTTO = {"kind": "blotto", "troops": 8, "battlefields": 3, "values": [1, 2, 3]}
CASTLES = {"kind": "blotto", "troops": 100, "battlefields": 10, "values": list(range(1, 11))}
HIDING = {"kind": "hide-and-seek", "locations": 5, "moves": 3, "reach": 1}
REACTIVE = HIDING | {"hiding": "reactive"}
PATHS = {
    "kind": "paths",
    "source": "s",
    "destination": "d",
    "edges": [["s", "a"], ["s", "a"], ["a", "d"], ["s", "d"], ["a", "b"], ["b", "d"]],
    "reveals": [[0, 1], [1, 0], [3, 2]],
    "reveal_chance": 0.7,
}


def entry(type, **keys):
    return {"type": type, **keys}


def side(role, *entries):
    return [(entry(one) if isinstance(one, str) else one) | {"role": role} for one in entries]


def tournament(game, players, **keys):
    return {"seed": 7, "rounds": 30, "repetitions": 2, "game": game, "players": players} | keys


def levels_from(lowest):
    levels = ["total", "outcomes", "graph", "full"]
    return levels[levels.index(lowest) :]


AT_EVERY_LEVEL = [
    *(entry(type, feedback=levels_from("total")) for type in ("exp3", "edge")),
    *(
        entry(type, feedback=levels_from("outcomes"))
        for type in ("exp3-oe", "fpl-ix", "thompson", "osmd", "comb-ucb", "uniform", "switching")
    ),
    "hedge",
    "fictitious-play",
    "best-response",
]
WITH_OPTIONS = [
    entry("exp3-oe", name="paper", tuning="paper", record_q=True),
    entry("exp3-oe", name="by hand", eta=0.5, beta=0.01),
    entry("fpl-ix", eta=0.5, gamma=0.1),
    entry("osmd", potential="sqrt", eta=0.2),
    entry("comb-ucb", exploration=0.2),
    entry("exp3", gamma=0.3),
    entry("edge", gamma=0.2, eta=0.1),
    entry("hedge", eta=2),
    entry("fictitious-play", smoothing=0.5, forgetting=0.1),
]
SHEET = entry("fixed", **{"from": "small.csv"})
TEN = entry("fixed", **{"from": "entries.csv"})
ROWS = [
    entry(type, feedback=levels_from("outcomes"), **{"from": "small.csv"})
    for type in ("population", "replay")
]
FIXED = entry("fixed", action=[2, 3, 3])
SEEKERS = side("seeker", "exp3-oe", "hedge")

BUILT_INS = {
    "blotto": tournament(
        BLOTTO,
        side("learner", *AT_EVERY_LEVEL, "equilibrium", "proportional", "exploiter", *ROWS)
        + side("learner", FIXED | {"feedback": levels_from("outcomes")})
        + side("adversary", entry("hedge", name="rival")),
        repetitions=1,
    ),
    "blotto-options": tournament(
        BLOTTO,
        side("learner", *WITH_OPTIONS, entry("switching", actions=[[8, 0, 0], [0, 4, 4]], at=[9]))
        + side("adversary", entry("exploiter", model="hedge"))
        + side("adversary", entry("exploiter", name="other", tuning="paper", sees="outcomes")),
        repetitions=1,
    ),
    "static-seekers": tournament(
        HIDING,
        side("seeker", *AT_EVERY_LEVEL, "equilibrium") + side("hider", "drifting"),
        repetitions=1,
    ),
    "static-hiders": tournament(
        HIDING,
        side("seeker", "exp3-oe")
        + side("hider", "avoiding", "equilibrium", "fictitious-play", "best-response")
        + side("hider", "uniform", "switching", entry("replay", **{"from": "presence.csv"}))
        + side(
            "hider", entry("stochastic", weights=[1, 5, 1, 2, 1], feedback=levels_from("outcomes"))
        )
        + side("hider", entry("drifting", speed=0.1, feedback=levels_from("outcomes"))),
    ),
    "reactive-seekers": tournament(
        REACTIVE, side("seeker", *AT_EVERY_LEVEL) + side("hider", "dodging"), repetitions=1
    ),
    "reactive-hiders": tournament(
        REACTIVE, [*SEEKERS, entry("dodging", feedback=levels_from("outcomes")), "avoiding"]
    ),
    "search-rules": tournament(
        HIDING | {"presence": 1.5, "forward_only": True, "max_visits": {"2": 1}},
        SEEKERS + side("hider", "stochastic", "avoiding", "uniform"),
    ),
    "one-move": tournament(
        HIDING | {"moves": 1},
        side("seeker", entry("exp3-ix", feedback=levels_from("outcomes")), "exp3-oe")
        + side("hider", "stochastic"),
    ),
    "proven": tournament(
        BLOTTO,
        side("learner", entry("exp3-oe", tuning=["adaptive", "paper", "proven"]))
        + side("adversary", "uniform"),
    ),
    "paths": tournament(
        PATHS,
        side("learner", *AT_EVERY_LEVEL)
        + side("adversary", entry("stochastic", weights=[0.2, 0.6, 0.1, 0.5, 0.3, 0.1])),
        repetitions=1,
    ),
    "paths-budget": tournament(
        PATHS | {"budget": 1.5},
        side("learner", "exp3-oe", "equilibrium")
        + side("adversary", "drifting", "fictitious-play", "uniform"),
    ),
    "own-game": tournament(
        {"kind": "games.py:Penalties", "corners": 4},
        side("kicker", "exp3-oe", "thompson") + side("keeper", "fictitious-play", "uniform"),
    ),
    "own-variant": tournament(
        BLOTTO | {"kind": "games.py:Costly", "spend_all": False}, ["exp3-oe", "hedge", "uniform"]
    ),
}

RULES = {
    "ties": {"ties": "nobody"},
    "lottery": {"win_by": "lottery"},
    "caps": {"max_troops": [6, 5, 5]},
    "unspent": {"spend_all": False},
    "winner": {"payoff": "winner"},
    "scoring": {"scoring": "rules.py:longest_streak"},
    "random-values": {"values": "random"},
    "file-values": {"values": "values.csv"},
    "capped-feedback": {"max_feedback": "outcomes"},
}
HEAD_START = {"head_start": [2, 0, -1]}


def _field(rule):
    needs_tables = rule not in ("scoring", "capped-feedback")
    return ["exp3-oe", "thompson", "hedge" if needs_tables else "uniform", FIXED]


HOUSE_RULES = {
    f"rule-{name}": tournament(BLOTTO | keys, _field(name), repetitions=1)
    for name, keys in RULES.items()
} | {
    f"rule-{name}": tournament(
        BLOTTO | keys,
        side("learner", "exp3-oe", "proportional") + side("adversary", "equilibrium", "exploiter"),
    )
    for name, keys in {
        "head-start": HEAD_START,
        "combined": HEAD_START | {"win_by": "lottery", "max_troops": 5, "spend_all": False},
    }.items()
}

ONCE = {"rounds": 1, "repetitions": 1, "rank_by": "wins"}
IN_BULK = {
    "bulk-contest": tournament(CASTLES, [entry("fixed", **{"from": "contest.csv"})], **ONCE),
    "bulk-three-in-a-row": tournament(
        CASTLES | {"scoring": "rules.py:three_in_a_row"}, [TEN], **ONCE
    ),
    "bulk-first-to-target": tournament(
        CASTLES | {"scoring": "rules.py:first_to_target", "payoff": "winner"}, [TEN], **ONCE
    ),
    "bulk-longest-streak": tournament(
        CASTLES | {"scoring": "rules.py:longest_streak", "max_troops": 40},
        [TEN, "proportional", "exp3-oe"],
        rounds=10,
        repetitions=1,
    ),
    "bulk-lottery": tournament(BLOTTO | RULES["lottery"], [SHEET], rounds=1, repetitions=3),
    "bulk-ties": tournament(BLOTTO | RULES["ties"], [SHEET], self_play=True, **ONCE),
    "bulk-head-start": tournament(
        BLOTTO | HEAD_START, side("learner", SHEET) + side("adversary", FIXED, "uniform")
    ),
    "bulk-flawed": tournament(
        BLOTTO, [entry("fixed", on_invalid="skip", **{"from": "flawed.csv"}), "hedge"]
    ),
}

FORMATS = {
    "round-robin": tournament(
        BLOTTO, ["exp3-oe", "hedge", "uniform"], self_play=True, rank_by="wins", repetitions=3
    ),
    "budgets": tournament(
        BLOTTO, ["exp3-oe", entry("hedge", troops=[6, 11]), entry("equilibrium", troops=9)]
    ),
    "sweep": tournament(
        BLOTTO | {"troops": [6, 9]},
        side("learner", entry("exp3-oe", eta=[0.05, 0.5], beta=0.01))
        + side("adversary", entry("proportional", troops=10)),
        rounds=[10, 40],
    ),
}

# In these tournaments, the weights of actions come to differ by hundreds of orders of magnitude.
STEEP = [
    "exp3-oe",
    entry("exp3-oe", name="steep", eta=5, beta=0.001),
    entry("exp3-oe", name="steep outcomes", eta=5, beta=0.001, feedback="outcomes"),
    entry("hedge", eta=20),
]
SPREAD_WEIGHTS = {
    "spread-blotto": tournament(
        CASTLES,
        side("learner", *STEEP) + side("adversary", entry("switching", at=[900, 1100, 1300])),
        rounds=1500,
        repetitions=1,
    ),
    "spread-blotto-learners": tournament(CASTLES, STEEP[1::2], rounds=1000, repetitions=1),
    "spread-seeker": tournament(
        {"kind": "hide-and-seek", "locations": 100, "moves": 10, "reach": 3},
        side("seeker", *STEEP[:2], STEEP[3]) + side("hider", "drifting"),
        rounds=1000,
        repetitions=1,
    ),
    "spread-comeback": tournament(  # An action that was long the worst becomes the best.
        {"kind": "hide-and-seek", "locations": 4, "moves": 2, "reach": 1},
        side("seeker", *STEEP[1::2])
        + side("hider", entry("switching", actions=[[1, 0, 0, 0], [0, 0, 0, 1]], at=[300])),
        rounds=1000,
        repetitions=1,
    ),
}

GUARDED = {
    "guarded-blotto": tournament(
        BLOTTO,
        side("learner", entry("guarded", feedback=levels_from("outcomes")))
        + side("adversary", "best-response", "proportional"),
        rounds=60,
    ),
    "guarded-seeker": tournament(
        HIDING, side("seeker", "guarded") + side("hider", "drifting", "avoiding"), rounds=60
    ),
}

EIGHT = ["hedge", "uniform", "exp3-oe", SHEET]
KNOCKOUT = {"name": "finals", "format": "knockout", "rounds": 40}
STAGED = {
    "stages-groups": tournament(
        BLOTTO,
        EIGHT,
        rank_by="points",
        tie_breaks=["head-to-head", "score"],
        stages=[{"name": "groups", "groups": 2, "advance": 2}, KNOCKOUT],
    ),
    "stages-swiss": tournament(
        BLOTTO,
        EIGHT,
        rank_by="wins",
        tie_breaks=["opponents", "score"],
        stages=[{"name": "swiss", "format": "swiss", "opponents": 3, "advance": 3}, KNOCKOUT],
    ),
}

TOURNAMENTS = BUILT_INS | HOUSE_RULES | IN_BULK | FORMATS | SPREAD_WEIGHTS | GUARDED | STAGED

CLASS = tournament(
    BLOTTO,
    [
        entry("submissions", feedback="full", on_invalid="skip", **{"from": "class"}),
        entry("program", command="python3 program.py", folder="program", files=[]),
        "uniform",
    ],
    rounds=12,
    repetitions=1,
    keep_rounds=True,
)

WITH_PLUGINS = {
    "plugins": tournament(
        BLOTTO,
        side("learner", entry("bots.py:Stubborn", tolerance=0.4), "bots.py:Prepared")
        + side("learner", entry("bots.py:Reader", feedback=levels_from("total")))
        + side("learner", "function_bot.py", "heirs.py:Forgetful", "heirs.py:Textbook")
        + side("learner", entry("bots.py:Global", name="twin"))
        + side("adversary", "bots.py:Global"),
        rounds=12,
        repetitions=1,
    ),
    "reacting": tournament(REACTIVE, [*SEEKERS, "bots.py:Reacting"], rounds=12),
    "forfeits": tournament(
        BLOTTO, ["bots.py:Raising", "bots.py:Overspending", "hedge", "uniform"], rounds=12
    ),
}
"""Each is pinned under every isolation."""
ISOLATIONS = ("process", "sandbox", "none")

REPLAYS = {
    "replay-blotto": (FORMATS["round-robin"], "hedge", "exp3-oe", 1),
    "replay-sweep": (FORMATS["sweep"], "exp3-oe (eta=0.5)", "proportional", 1, 1),
    "replay-lottery": (HOUSE_RULES["rule-lottery"], "thompson", "hedge"),
    "replay-scoring": (HOUSE_RULES["rule-scoring"], "exp3-oe", "fixed"),
    "replay-static": (BUILT_INS["static-hiders"], "avoiding", "exp3-oe"),
    "replay-paths": (BUILT_INS["paths-budget"], "exp3-oe", "drifting"),
    "replay-plugin": (WITH_PLUGINS["reacting"], "hedge", "Reacting"),
}
