"""Draw each stage in turn: who enters it, how they are seeded, and whom they meet."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from arena.errors import NoteKind, NoteRecord, listed, suggestion
from arena.results.pairings.batches import Batch, StandingsSoFar
from arena.results.pairings.bracket import separated_bracket, standard_bracket
from arena.results.pairings.swiss import Swiss
from arena.results.pairs import GroupedPairs, Pairs
from arena.results.standings.standings import Standings
from arena.results.store.records import Draw, DrawnRound, Stage

_MOST_NAMES, _MOST_TIES = 8, 5


@dataclass(frozen=True)
class Stages:
    """The pairings of a tournament with stages. Stage n is played in setting n.

    `sides` gives each entry's side, which is 0 for all if the game has no roles.
    """

    stages: Sequence[Stage]
    possible: Pairs
    names: Sequence[str]
    sides: Sequence[int]
    seed: int

    @property
    def field_sizes(self) -> list[list[int]]:
        """Return the number of entries in each stage, with one count for each role."""
        sizes = [np.bincount(self.sides).tolist()]
        for stage in self.stages[:-1]:
            groups = [group_sizes(size, stage["groups"]) for size in sizes[-1]]
            sizes.append([sum(min(n, stage["advance"] or n) for n in side) for side in groups])
        return sizes

    @property
    def pair_counts(self) -> list[int]:
        return list(map(self._pair_count, self.stages, self.field_sizes))

    def _pair_count(self, stage: Stage, sizes: list[int]) -> int:
        """Count the pairs that meet in a stage, given its number of entries for each role."""
        if stage["format"] == "knockout":
            has_third_place = stage.get("third_place", False) and sizes[0] >= 4
            return sizes[0] - (stage["advance"] or 1) + has_third_place
        if stage["format"] == "swiss":
            return sizes[0] // 2 * stage["opponents"]
        groups = [group_sizes(size, stage["groups"]) for size in sizes]
        if len(groups) == 2:
            return sum(first * second for first, second in zip(*groups, strict=True))
        return sum(n * (n - 1) // 2 + n * bool(self.possible.mirrors[0]) for n in groups[0])

    def batches(self, standings: StandingsSoFar) -> Iterator[Batch]:
        """Yield the batches of every stage in order, seeding each stage from the one before."""
        named = named_seeds(self.stages[0], self.names)
        others = sorted(set(range(len(self.names))).difference(named))
        tiers, notes = [*([entry] for entry in named), others], list[NoteRecord]()
        for setting, stage in enumerate(self.stages):
            seeds = [entry for tier in tiers for entry in self._shuffled(tier, stage)]
            if stage["format"] != "round-robin" or stage["groups"] > 1:
                notes += _draw_notes(stage, self._seeding_notes(stage, tiers, is_first=not setting))
            play = {"round-robin": self._groups, "swiss": self._swiss, "knockout": self._knockout}
            for draw, pairs in play[stage["format"]](setting, seeds, standings):
                yield Batch({setting: pairs}, {setting: draw}, notes)
            if setting + 1 < len(self.stages):
                tiers, texts = self._advancing(stage, standings(setting))
                notes = _draw_notes(stage, texts)

    def _groups(
        self, setting: int, seeds: list[int], _: StandingsSoFar
    ) -> Iterator[tuple[Draw, Pairs]]:
        """Yield the only batch of a round robin, with the seeds dealt into its groups."""
        groups: list[list[int]] = [[] for _ in range(self.stages[setting]["groups"])]
        group_of = [-1] * len(self.names)
        for side in (0, 1):
            side_seeds = [entry for entry in seeds if self.sides[entry] == side]
            for entry, group in zip(
                side_seeds, _deal_groups(len(side_seeds), len(groups)), strict=True
            ):
                groups[group].append(entry)
                group_of[entry] = group
        yield Draw(seeds=seeds, groups=groups, rounds=[]), GroupedPairs(self.possible, group_of)

    def _swiss(
        self, setting: int, seeds: list[int], standings: StandingsSoFar
    ) -> Iterator[tuple[Draw, Pairs]]:
        """Yield each round of a Swiss stage, paired by the standings after the round before."""
        count, half = self.stages[setting]["opponents"], len(seeds) // 2
        swiss, rounds = Swiss(len(seeds), count), list[DrawnRound]()
        # In the first round, the top half of the seeds meets the bottom half.
        order = sorted(range(len(seeds)), key=lambda seed: seed % half if seed < 2 * half else half)
        for _ in range(count):
            if rounds:
                order = np.argsort(
                    -standings(setting).merit[seeds].round(11), kind="stable"
                ).tolist()
            rounds.append([(seeds[a], b if b is None else seeds[b]) for a, b in swiss.pair(order)])
            yield self._latest_round(seeds, rounds)

    def _knockout(
        self, setting: int, seeds: list[int], standings: StandingsSoFar
    ) -> Iterator[tuple[Draw, Pairs]]:
        """Yield each round of a knockout, until it has a winner or only those that advance."""
        seed_of = {entry: seed for seed, entry in enumerate(seeds)}
        stage, bracket = self.stages[setting], standard_bracket(len(seeds))
        if stage.get("separate_groups"):
            bracket = separated_bracket(standings(setting - 1).ranking.groups[seeds].tolist())
        rounds, for_third_place = list[DrawnRound](), list[int]()
        while True:
            playing = bracket + for_third_place
            pairs = map(sorted, zip(playing[::2], playing[1::2], strict=True))
            rounds.append([(seeds[a], seeds[b] if b < len(seeds) else None) for a, b in pairs])
            yield self._latest_round(seeds, rounds)
            if len(bracket) // 2 <= (stage["advance"] or 1):
                return
            winners = [meeting.winner for meeting in standings(setting).rounds[-1]]
            bracket = [seed_of[winner] for winner in winners if winner is not None]
            assert len(bracket) == len(winners), "A knockout round still has unplayed matches."
            if stage.get("third_place") and len(bracket) == 2 and len(seeds) >= 4:
                for_third_place = [seed for seed in playing if seed not in bracket]

    def _latest_round(self, seeds: list[int], rounds: list[DrawnRound]) -> tuple[Draw, Pairs]:
        """Return the draw so far, and the pairs of its last round without the byes."""
        pairs = self.possible.only((a, b) for a, b in rounds[-1] if b is not None)
        return Draw(seeds=seeds, groups=[seeds], rounds=list(rounds)), pairs

    def _advancing(self, stage: Stage, standings: Standings) -> tuple[list[list[int]], list[str]]:
        """Choose the entries that advance from a finished stage.

        Return them in tiers of tied entries, best first, and a note for each random draw.
        """
        ranking, chosen, notes = standings.ranking, set[int](), []
        if stage["format"] == "knockout":  # Its survivors keep their order of seeds.
            return [[entry] for entry in ranking.across_groups[0].entries], []
        for division in ranking.divisions:
            room = stage["advance"] or len(self.names)
            for tier in division.tiers:
                advancing = self._shuffled(tier.entries, stage, "advance")[:room]
                if 0 < len(advancing) < len(tier.entries):
                    notes.append(
                        f'In "{stage["name"]}", {self._listed(tier.entries)} were tied after '
                        f"every tie-break. {self._listed(advancing)} advanced by a random draw."
                    )
                chosen.update(advancing)
                room -= len(advancing)
        tiers = (
            [entry for entry in tier.entries if entry in chosen] for tier in ranking.across_groups
        )
        return list(filter(None, tiers)), notes

    def _shuffled(self, entries: list[int], stage: Stage, use: str = "seed") -> list[int]:
        """Sort entries into a random order that depends only on `use`, the seed and the names."""

        def ticket(entry: int) -> bytes:
            drawn = "lot", use, self.seed, stage["name"], self.names[entry]
            return hashlib.sha256(ascii(drawn).encode()).digest()

        return sorted(entries, key=ticket)

    def _seeding_notes(self, stage: Stage, tiers: list[list[int]], *, is_first: bool) -> list[str]:
        """Return a note about the seeds that were decided by a random draw, if any were."""
        if is_first:
            apart = ", apart from its `seeds`," if stage.get("seeds") else ""
            text = f'The draw for "{stage["name"]}"{apart} was made at random'
            return [f"{text}, from seed {self.seed}."] if len(tiers[-1]) > 1 else []
        ties = [self._listed(tier) for tier in tiers if len(tier) > 1]
        if len(ties) > _MOST_TIES + 1:
            ties[_MOST_TIES:] = [f"and {len(ties) - _MOST_TIES:,} more ties"]
        text = f'For "{stage["name"]}", tied entries were seeded by a random draw'
        return [f"{text}: {'; '.join(ties)}."] if ties else []

    def _listed(self, entries: list[int]) -> str:
        return listed([self.names[entry] for entry in sorted(entries)], _MOST_NAMES)


def named_seeds(stage: Stage, names: Sequence[str]) -> list[int]:
    """Return the entries that a stage's `seeds` names, or raise ValueError for a wrong name.

    Capitals matter only where they distinguish two entries, as an entrant may retype their name.
    """
    exact, folded = {name: entry for entry, name in enumerate(names)}, defaultdict(list)
    for entry, name in enumerate(names):
        folded[name.casefold()].append(entry)
    seeds: dict[int, str] = {}
    for name in stage.get("seeds", []):
        found = [exact[name]] if name in exact else folded[name.casefold()]
        if len(found) != 1:
            raise ValueError(f'seeds: No entry is called "{name}". {suggestion(name, names)}')
        if found[0] in seeds:
            raise ValueError(f'seeds: The value lists "{name}" twice. Remove one.')
        seeds[found[0]] = name
    return list(seeds)


def _draw_notes(stage: Stage, texts: list[str]) -> list[NoteRecord]:
    """Wrap texts as notes about the random draws of a stage."""
    return [NoteRecord(text, NoteKind.LOT, stage["name"]) for text in texts]


def _deal_groups(size: int, groups: int) -> list[int]:
    """Return each seed's group, dealing in snake order (A, B, B, A) to balance the groups."""
    return [min(seed % (2 * groups), -(seed + 1) % (2 * groups)) for seed in range(size)]


def group_sizes(size: int, groups: int) -> list[int]:
    """Return the size of each group when `size` entries are dealt into `groups` groups."""
    return np.bincount(_deal_groups(size, groups), minlength=groups).tolist()
