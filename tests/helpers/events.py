"""Small contests ranked slowly and exactly, in fractions, without Arena's own ranking code.

The last three functions play such a contest in Arena, and read its results for comparison.
"""

import random
from fractions import Fraction
from itertools import combinations

import arena
from arena.results.results import view_of
from tests.helpers.enumeration import allocations
from tests.helpers.tournaments import play

GAME = {"kind": "blotto", "troops": 4, "battlefields": 3, "values": [1, 1, 2]}
TIE_BREAKS = ("head-to-head", "score", "wins", "opponents", "buchholz", "sonneborn-berger")


class Crashes(arena.Player):
    def act(self):
        raise ZeroDivisionError


def random_field(rng: random.Random, size, crashing=0.12):
    """Return each entry's allocation, or None for an entry that crashes. Ties are frequent."""
    choices = [list(action) for action in allocations(4, 3)]
    return {
        f"e{at:02}": None if rng.random() < crashing else rng.choice(choices) for at in range(size)
    }


def random_rules(rng: random.Random):
    rules = {
        "rank_by": rng.choice(["score", "wins", "points"]),
        "tie_breaks": rng.sample(TIE_BREAKS, rng.randint(0, 3)),
        "repetitions": rng.choice([1, 1, 2]),
    }
    if rules["rank_by"] == "points":
        worth = rng.choice([(3, 1, 0), (1, 0, 0), (2, 0, -1)])
        rules["points"] = dict(zip(("win", "draw", "loss"), worth, strict=True))
    return rules


def entries(field):
    return [
        {"name": name} | ({"type": "fixed", "action": action} if action else {"type": Crashes})
        for name, action in field.items()
    ]


class ReferenceRanking:
    """The standings after these pairs have met. A pair with None in it is a Swiss bye."""

    def __init__(self, field, rules, pairs):
        self.field, self.rules, self.pairs = field, rules, list(pairs)
        self.repetitions = rules.get("repetitions", 1)

    def score(self, one, other):
        mine, theirs = self.field[one], self.field[other]

        if not mine or not theirs:
            return Fraction(bool(mine))
        fields = zip(mine, theirs, GAME["values"], strict=True)
        return Fraction(sum(value * (2 * (m > t) + (m == t)) for m, t, value in fields), 8)

    def result(self, one, other):
        if not self.field[one]:
            return "loss"
        lead = self.score(one, other) - self.score(other, one)
        return "win" if lead > 0 else "loss" if lead < 0 else "draw"

    def opponents(self, name):
        return [b if a == name else a for a, b in self.pairs if name in (a, b) and b]

    def results(self, name, among=None):
        met = [other for other in self.opponents(name) if among is None or other in among]
        results = [self.result(name, other) for other in met]
        only_forfeited = met and not self.field[name] and "win" not in results
        if among is None and not only_forfeited:
            results += ["win"] * self.pairs.count((name, None))
        return results * self.repetitions

    def points(self, name, among=None, worth=None):
        worth = worth or self.rules.get("points", {"win": 1, "draw": 0.5, "loss": 0})
        return sum(Fraction(worth[result]) for result in self.results(name, among))

    def mean_score(self, name, among=None):
        met = [other for other in self.opponents(name) if among is None or other in among]
        return sum(self.score(name, other) for other in met) / len(met) if met else None

    def merit(self, name, among=None):
        if self.rules["rank_by"] == "score":
            return self.mean_score(name, among)
        return self.points(name, among)

    def tie_break(self, word, name, tied):
        if word == "head-to-head":
            have_met = all(b in self.opponents(a) for a, b in combinations(tied, 2))
            return self.merit(name, tied) if have_met else None
        if word == "buchholz":
            byes = [name] * self.pairs.count((name, None))
            return sum(self.points(other) for other in self.opponents(name) + byes)
        if word == "sonneborn-berger":
            share = {"win": 1, "draw": Fraction(1, 2), "loss": 0}
            return sum(share[self.result(name, o)] * self.points(o) for o in self.opponents(name))
        if word == "opponents":
            return sum(self.points(other) for other in self.opponents(name))
        if word == "wins":
            return sum(self.result(name, other) == "win" for other in self.opponents(name))
        return self.mean_score(name)

    def ranks(self, names, advanced=()):
        """Return each name's rank among these, and the last tie-break that separated it."""
        keys, decided = {name: (self.merit(name),) for name in names}, dict.fromkeys(names)
        for word in [*self.rules["tie_breaks"], "lot"]:
            before = dict(keys)
            for name in names:
                tied = [other for other in names if before[other] == before[name]]
                values = {
                    e: e in advanced if word == "lot" else self.tie_break(word, e, tied)
                    for e in tied
                }
                if None in values.values():
                    values = dict.fromkeys(tied, 0)
                keys[name] += (values[name],)
                if len(set(values.values())) > 1:
                    decided[name] = word
        return {
            name: (1 + sum(keys[other] > keys[name] for other in names), decided[name])
            for name in names
        }


def staged(field, *stages, **keys):
    results = play(entries(field), GAME, rounds=1, stages=list(stages), **keys)
    assert results.played == results.planned
    return results


def seeds_of(results, at):
    view = view_of(results)
    return [view.entries[entry]["name"] for entry in view.stages[at].seeds]


def places(table):
    return {row["player"]: (row["rank"], row["tie_break"]) for row in table}
