"""Any path planning problem with side observations: the paper's section 2."""

import math
from collections.abc import Mapping
from copy import copy
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    NonNegativeInt,
    PrivateAttr,
    model_validator,
)

from arena import limits
from arena.errors import suggestion
from arena.games.base import Game, Payoffs
from arena.games.feedback import Level
from arena.games.observation import Observability, ObservationGraph, OwnCells
from arena.games.paths.listed_graph import ListedGraph, describe, independent_count
from arena.spaces.amounts import Amounts
from arena.spaces.base import Bools, Floats, PathSpace, Space, Steps, read_only
from arena.spaces.dag import Dag

Vertex = Annotated[str, BeforeValidator(lambda v: v.item() if isinstance(v, np.generic) else v)]
Edges = tuple[tuple[Vertex, Vertex], ...]


class Paths(Game):
    """A learner picks a path, as a list of edge numbers; an adversary sets each edge's loss.

    `edges` may be a directed networkx graph, whose edges are numbered as in `list(graph.edges)`.
    """

    model_config = ConfigDict(coerce_numbers_to_str=True)

    kind: ClassVar[str] = "paths"
    places: ClassVar[tuple[str, str, str]] = ("edge", "use per round", "mean loss")

    edges: Edges = Field(
        min_length=1,
        max_length=limits.LISTED_EDGES,
        description="[from, to] pairs, numbered from 0.",
    )
    source: Vertex
    destination: Vertex
    reveals: tuple[tuple[NonNegativeInt, NonNegativeInt], ...] | None = Field(
        default=None, description="[a, b] pairs of edge numbers: taking a also shows the loss of b."
    )
    reveal_chance: float | None = Field(
        default=None,
        ge=0,
        le=1,
        description="Each pair, listed or else any, holds in a round with this chance.",
    )
    budget: float | None = Field(
        default=None, ge=0, description="The most that a round's losses sum to."
    )

    _dag: Dag = PrivateAttr()
    _possible: Bools = PrivateAttr()

    @model_validator(mode="before")
    @classmethod
    def _list_network(cls, given: Any) -> Any:
        edges = given.get("edges") if isinstance(given, Mapping) else None
        if isinstance(edges, list | tuple) and any(map(is_network, edges)):
            raise ValueError("edges: to sweep over graphs, give each as list(graph.edges())")
        return with_listed_edges(given) if is_network(edges) else given

    @model_validator(mode="after")
    def _check_graph(self) -> Self:
        for pair in self.reveals or ():
            if max(pair) >= len(self.edges):
                raise ValueError(
                    f"reveals: {list(pair)} names no edge; "
                    f"they are numbered 0 to {len(self.edges) - 1}"
                )
        # Found once: a match asks for these in every round.
        self._dag = _build_dag(self.edges, self.source, self.destination)
        self._possible = read_only(self._possible_pairs())
        return self

    # These two go through `spaces`, which a subclass may change.

    @cached_property
    def _longest(self) -> int:
        return self._paths().length

    @cached_property
    def _described(self) -> Observability:
        return describe(self._paths().dag, self._possible)

    def _paths(self) -> PathSpace:
        space = self.spaces()[0]
        if not isinstance(space, PathSpace) or space.shape != (len(self.edges),):
            raise ValueError("the learner of a Paths game needs a PathSpace with a cell an edge")
        return space

    @property
    def max_loss(self) -> float:
        return self._longest

    def spaces(self) -> tuple[Space, Space]:
        return copy(self._dag), Amounts(
            len(self.edges), most=math.inf if self.budget is None else self.budget
        )

    def loss_tables(
        self, first: Steps, second: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """The adversary's loss is minus the learner's."""
        gained = np.zeros(len(second))
        gained[list(first)] = -1.0
        return second, gained

    def score(self, side: int, mean_loss: float) -> float:
        return (1 - side) - mean_loss / self.max_loss

    def known_graph(self, side: int) -> ObservationGraph:
        return OwnCells() if side or self._drawn else self._graph(self._possible)

    def round_graph(self, side: int, rng: np.random.Generator) -> ObservationGraph | None:
        if side or not self._drawn:
            return None
        assert self.reveal_chance is not None
        pairs = self._possible.copy()
        pairs[self._possible] = rng.random(np.count_nonzero(pairs)) < self.reveal_chance
        np.fill_diagonal(pairs, True)
        return self._graph(pairs)

    def observability(self, space: PathSpace, level: Level) -> Observability:
        if not self._drawn:
            return self._described
        edges = self._described.edges
        if self._shows_only_own_edges(level):
            return Observability(edges, True, True, edges)
        return Observability(edges, False, self._described.a0, edges)

    def least_alpha(self, space: PathSpace, level: Level) -> int:
        """Edges that no possible pair links are independent in every round."""
        used = np.flatnonzero(space.usable)
        if self._shows_only_own_edges(level) or self.reveal_chance == 0:
            return len(used)
        return independent_count(self._possible[np.ix_(used, used)])

    def _shows_only_own_edges(self, level: Level) -> bool:
        return self._drawn and level in ("total", "outcomes")

    def payoffs(self) -> Payoffs:
        from scipy import sparse

        return (1.0, -sparse.eye_array(len(self.edges)) / self.max_loss)

    def as_seen_by(self, side: int, level: Level) -> Self:
        # A deep copy is slow, and only a subclass can hold anything that a player could change.
        return self.model_copy(deep=type(self) is not Paths)

    @property
    def _drawn(self) -> bool:
        return self.reveal_chance is not None and self.reveal_chance < 1

    def _graph(self, pairs: Bools) -> ListedGraph:
        return ListedGraph(pairs, a0=self._described.a0)

    def _possible_pairs(self) -> Bools:
        pairs = np.eye(len(self.edges), dtype=bool)
        if self.reveals is None and self.reveal_chance is not None:
            pairs[:] = True
        for revealer, revealed in self.reveals or ():
            pairs[revealer, revealed] = True
        return pairs


def _build_dag(edges: Edges, source: str, destination: str) -> Dag:
    before: dict[str, list[str]] = {vertex: [] for edge in edges for vertex in edge}
    for key, vertex in (("source", source), ("destination", destination)):
        if vertex not in before:
            raise ValueError(f'{key}: no edge touches "{vertex}". {suggestion(vertex, before)}')
    if source == destination:
        raise ValueError("destination: must differ from the source")
    for tail, head in edges:
        before[head].append(tail)
    try:
        order = list(TopologicalSorter(before).static_order())
    except CycleError as error:
        cycle = " -> ".join(error.args[1])
        raise ValueError(f"edges: they form a cycle, {cycle}. Remove one of its edges") from None
    level: dict[str, int] = {}
    for vertex in order:
        level[vertex] = 1 + max((level[tail] for tail in before[vertex]), default=0)
    vertices = [source, *(vertex for vertex in order if vertex != source)]
    numbers = {vertex: number for number, vertex in enumerate(vertices)}
    tails, heads = np.array([[numbers[tail], numbers[head]] for tail, head in edges]).T
    try:
        return Dag(
            (len(edges),),
            tails,
            heads,
            np.arange(len(edges)),
            levels=np.array([level[vertex] for vertex in vertices]),
            ends=np.arange(len(vertices)) == numbers[destination],
            rule=" (an action lists the edges from the source to the destination)",
        )
    except ValueError:
        raise ValueError(
            f'destination: "{destination}" is unreachable: '
            f'no path of edges leads there from "{source}"'
        ) from None


def is_network(edges: Any) -> bool:
    return all(hasattr(edges, name) for name in ("is_directed", "nodes", "edges"))


def with_listed_edges(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The game's keys with the graph's edges in their order, and every node named by its `str`."""
    graph = keys["edges"]
    if not graph.is_directed():
        raise ValueError(
            "edges: the graph is undirected. Give a DiGraph or a MultiDiGraph with no cycle"
        )
    names = {node: str(node) for node in graph.nodes}
    nodes = {name: node for node, name in names.items()}
    for node, name in names.items():
        if nodes[name] is not node:
            raise ValueError(f"edges: nodes {node!r} and {nodes[name]!r} read alike. Relabel one")

    def named(given: Any) -> Any:
        if given in graph:
            return names[given]
        is_sweep = isinstance(given, tuple) and all(node in graph for node in given)
        return given if is_sweep or isinstance(given, list) else str(given)

    ends = {key: named(keys[key]) for key in ("source", "destination") if key in keys}
    return {**keys, **ends, "edges": [(names[tail], names[head]) for tail, head, *_ in graph.edges]}
