"""The presenter for the game of paths through a graph."""

from collections.abc import Iterator, Sequence
from typing import Any

from arena.games.paths import Paths
from arena.report.presenters.general import Presenter
from arena.results.replayed import Pairing
from arena.spaces.base import Space


class PathsPresenter(Presenter[Paths]):
    def rules(self, keys: dict[str, Any], roles: Sequence[str]) -> Iterator[str]:
        budget, source, destination = keys.get("budget"), keys["source"], keys["destination"]
        keys.clear()  # The other keys describe the graph, which is too long for a sentence.
        limit = "" if budget is None else f", and at most {budget:g} in all"
        yield f"The adversary puts a loss of 0 to 1 on each edge of a graph{limit}."
        yield f"The learner takes a path from {source} to {destination}, and pays its losses."

    def outcome_label(self, pairing: Pairing) -> str:
        return "loss"

    def outcome_legend(self, pairing: Pairing, name: str) -> str:
        return 'The line "loss" shows what the adversary put on each edge that the learner took.'

    def instructions(self, game: Paths, space: Space) -> Iterator[str]:
        yield from self.rules(dict(game), game.roles)
        edges = (f"{number} ({tail} to {head})" for number, (tail, head) in enumerate(game.edges))
        yield f"The edges are {', '.join(edges)}."
