"""The schedule of a comparison's matches, and their scores so far."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from arena.engine.planning.plan import Plan
from arena.errors import InputError
from arena.results.store.records import Forfeit, Match, MatchResult
from arena.results.table import Row, Table, from_rows
from arena.spaces.base import Floats

_ROUNDING = 1e-9
_FORFEIT_COLUMNS = "player", "kind", "matches", "opponent", "round", "cause", "traceback"


class ScoreRange(NamedTuple):
    """The lowest and the highest score that a match can give."""

    lowest: float = 0.0
    highest: float = 1.0


class Tally:
    """The scores of two versions, each of which meets every opponent once per repetition.

    Every entry of the plan other than the two versions is an opponent.
    """

    def __init__(self, plan: Plan, names: list[str], score_range: ScoreRange) -> None:
        self._entries, self._range = plan.entries, score_range
        positions = {entry.name: index for index, entry in enumerate(plan.entries)}
        self._versions = [positions[name] for name in names]
        self.opponents = [index for index in positions.values() if index not in self._versions]
        version, game = plan.entries[self._versions[0]], plan.settings[0].game
        # Without roles, a tournament seats each pair in the order of their seed names.
        self._sides = [
            version.side(game)
            if version.role
            else int(plan.entries[at].seed_name < version.seed_name)
            for at in self.opponents
        ]
        self.scores: Floats = np.zeros((0, len(self.opponents), 2))
        """The scores, indexed by repetition, opponent and version (new, then old)."""
        self.forfeits: dict[Match, tuple[Forfeit, ...]] = {}

    @property
    def repetitions(self) -> int:
        return len(self.scores)

    @property
    def differences(self) -> Floats:
        """Return the new version's scores minus the old one's, by repetition and opponent."""
        return self.scores[..., 0] - self.scores[..., 1]

    def extend(self, repetitions: int) -> list[Match]:
        """Add room for this many more repetitions, and return their matches."""
        matches = list(self._matches(range(self.repetitions, self.repetitions + repetitions)))
        unknown = np.full((repetitions, *self.scores.shape[1:]), np.nan)
        self.scores = np.concatenate([self.scores, unknown])
        return matches

    def _matches(self, repetitions: range) -> Iterator[Match]:
        """Yield the matches of these repetitions.

        Both versions' matches against one opponent share a `repetition` number, which no other pair
        has. Each pair therefore has its own random numbers.
        """
        for repetition in repetitions:
            for opponent_index, (opponent, side) in enumerate(
                zip(self.opponents, self._sides, strict=True)
            ):
                for version in self._versions:
                    pair = (opponent, version) if side else (version, opponent)
                    yield Match(0, *pair, repetition * len(self.opponents) + opponent_index)

    def add(self, result: MatchResult) -> None:
        """Record a match's score. A forfeit counts as the lowest score for a side at fault."""
        repetition, opponent_index = divmod(result.match.repetition, len(self.opponents))
        side, (lowest, highest) = self._sides[opponent_index], self._range
        score = result.scores[side]
        if result.forfeits:
            self.forfeits[result.match] = result.forfeits
            score = highest if result.offender == 1 - side else lowest
        version_index = self._versions.index(result.match[1 + side])
        self.scores[repetition, opponent_index, version_index] = score

    def check_range(self) -> None:
        """Raise if a score is outside the score range. Call this only after a complete batch."""
        (lowest, highest), least, most = self._range, self.scores.min(), self.scores.max()
        tolerance = _ROUNDING * (highest - lowest)
        if not lowest - tolerance <= least <= most <= highest + tolerance:
            wider = math.floor(min(lowest, least)), math.ceil(max(highest, most))
            raise InputError(
                f"Scores ran from {least:.6g} to {most:.6g}, but the comparison assumes scores "
                f"from {lowest:g} to {highest:g}. Give the lowest and highest score that a match "
                f"can have, as in --score-range {wider[0]} {wider[1]}."
            )
        self.scores = self.scores.clip(lowest, highest)

    def opponents_table(self) -> Table:
        """Return both versions' mean scores against each opponent, largest gain first."""
        new, old = self.scores.mean(axis=0).T.tolist()
        gains = self.differences.mean(axis=0).tolist()
        rows = [
            {
                "opponent": self._entries[index].name,
                "score": new[at],
                "other_score": old[at],
                "difference": gains[at],
            }
            for at, index in enumerate(self.opponents)
        ]
        return from_rows("opponents", sorted(rows, key=lambda row: -row["difference"]))

    def forfeits_table(self) -> Table:
        """Return a row for each entry and kind of forfeit, with the two versions' rows first."""
        rows: dict[tuple[bool, str, str], Row] = {}
        pairs = [(match, each) for match, forfeits in self.forfeits.items() for each in forfeits]
        for match, forfeit in sorted(pairs, key=lambda pair: (pair[0].repetition, pair)):
            offender, opponent = match[1 + forfeit.side], match[2 - forfeit.side]
            name = self._entries[offender].name
            first = {"player": name, "opponent": self._entries[opponent].name, "matches": 0}
            first |= {key: value for key, value in forfeit._asdict().items() if key != "side"}
            key = offender not in self._versions, name, forfeit.kind
            rows.setdefault(key, first)["matches"] += 1
        return from_rows("forfeits", [rows[key] for key in sorted(rows)], _FORFEIT_COLUMNS)
