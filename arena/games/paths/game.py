"""The Paths game: path planning with side observations, as in section 2 of the paper.

The user gives the graph as a list of edges or as a networkx graph. This module checks the graph,
and builds the learner's action space from it.
"""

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
from arena.games.listed_graph import ListedGraph, independent_count, observability_of
from arena.games.observation import Observability, ObservationGraph, OwnCells
from arena.spaces.amounts import Amounts
from arena.spaces.base import Bools, Floats, PathSpace, Space, Steps, read_only
from arena.spaces.dag import Dag

Vertex = Annotated[str, BeforeValidator(lambda v: v.item() if isinstance(v, np.generic) else v)]
Edges = tuple[tuple[Vertex, Vertex], ...]


class Paths(Game):
    """A game in which a learner picks a path through a graph, and an adversary sets edge losses.

    The learner's action lists the numbers of the path's edges, and the adversary's has a loss from
    0 to 1 for each edge. `edges` may be a directed networkx graph, whose edges are numbered as in
    `list(graph.edges)`.
    """

    model_config = ConfigDict(coerce_numbers_to_str=True)

    kind: ClassVar[str] = "paths"
    places: ClassVar[tuple[str, str, str]] = ("edge", "use per round", "mean loss")

    edges: Edges = Field(
        min_length=1,
        max_length=limits.LISTED_EDGES,
        description="The graph's edges, as [from, to] pairs. They are numbered from 0.",
    )
    source: Vertex
    destination: Vertex
    reveals: tuple[tuple[NonNegativeInt, NonNegativeInt], ...] | None = Field(
        default=None,
        description="Pairs [a, b] of edge numbers. Taking edge a also shows the loss of edge b.",
    )
    reveal_chance: float | None = Field(
        default=None,
        ge=0,
        le=1,
        description="The chance that each pair in `reveals` applies in a round. "
        "Without `reveals`, this is the chance for every pair of edges.",
    )
    budget: float | None = Field(
        default=None, ge=0, description="The most that a round's edge losses may sum to."
    )

    _dag: Dag = PrivateAttr()
    _possible: Bools = PrivateAttr()

    @model_validator(mode="before")
    @classmethod
    def _accept_networkx_graph(cls, given: Any) -> Any:
        """Replace a networkx graph in `edges` by a list of its edges, before validation."""
        edges = given.get("edges") if isinstance(given, Mapping) else None
        if isinstance(edges, list | tuple) and any(map(_is_networkx_graph, edges)):
            raise ValueError("edges: To sweep over graphs, give each one as list(graph.edges()).")
        return _with_listed_edges(given) if _is_networkx_graph(edges) else given

    @model_validator(mode="after")
    def _check_graph(self) -> Self:
        for pair in self.reveals or ():
            if max(pair) >= len(self.edges):
                raise ValueError(
                    f"reveals: The pair {list(pair)} names an edge that does not exist. "
                    f"The edges are numbered 0 to {len(self.edges) - 1}."
                )
        # These are computed once here, because a match needs them in every round.
        self._dag = _build_dag(self.edges, self.source, self.destination)
        self._possible = read_only(self._possible_pairs())
        return self

    # The next two properties use `spaces` and not `_dag`, because a subclass may override it.

    @cached_property
    def _longest(self) -> int:
        """Return the number of edges in the longest path."""
        return self._paths().length

    @cached_property
    def _described(self) -> Observability:
        """Return the properties of the observation graph in which every possible pair holds."""
        return observability_of(self._paths().dag, self._possible)

    def _paths(self) -> PathSpace:
        """Return the learner's space, after checking that it has one cell for each edge."""
        space = self.spaces()[0]
        if not isinstance(space, PathSpace) or space.shape != (len(self.edges),):
            raise ValueError(
                "In a Paths game, side 0's space must be a PathSpace with one cell for each edge."
            )
        return space

    @property
    def max_loss(self) -> float:
        return self._longest

    def spaces(self) -> tuple[Space, Space]:
        budget = math.inf if self.budget is None else self.budget
        return copy(self._dag), Amounts(len(self.edges), most=budget)

    def loss_tables(
        self, first: Steps, second: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Return both sides' loss tables. The adversary's loss is the negative of the learner's."""
        gained = np.zeros(len(second))
        gained[list(first)] = -1.0
        return second, gained

    def score(self, side: int, mean_loss: float) -> float:
        return (1 - side) - mean_loss / self.max_loss

    def known_graph(self, side: int) -> ObservationGraph:
        return OwnCells() if side or self._graph_is_random else self._graph(self._possible)

    def round_graph(self, side: int, rng: np.random.Generator) -> ObservationGraph | None:
        if side or not self._graph_is_random:
            return None
        assert self.reveal_chance is not None
        pairs = self._possible.copy()
        pairs[self._possible] = rng.random(np.count_nonzero(pairs)) < self.reveal_chance
        np.fill_diagonal(pairs, True)
        return self._graph(pairs)

    def observability(self, space: PathSpace, level: Level) -> Observability:
        if not self._graph_is_random:
            return self._described
        edges = self._described.edges
        if self._shows_only_own_edges(level):
            return Observability(edges, True, True, edges)
        return Observability(edges, False, self._described.a0, edges)

    def least_alpha(self, space: PathSpace, level: Level) -> int:
        """Return a lower bound on α: the size of a set of edges that never reveal each other."""
        used = np.flatnonzero(space.usable)
        if self._shows_only_own_edges(level) or self.reveal_chance == 0:
            return len(used)
        return independent_count(self._possible[np.ix_(used, used)])

    def _shows_only_own_edges(self, level: Level) -> bool:
        """Return whether the graph is random, and this level does not receive what was drawn."""
        return self._graph_is_random and level in ("total", "outcomes")

    def payoffs(self) -> Payoffs:
        from scipy import sparse

        return (1.0, -sparse.eye_array(len(self.edges)) / self.max_loss)

    def as_seen_by(self, side: int, level: Level) -> Self:
        # A deep copy is slow, and only a subclass can hold anything that a player could change.
        return self.model_copy(deep=type(self) is not Paths)

    @property
    def _graph_is_random(self) -> bool:
        """Return whether the observation graph is drawn afresh in each round."""
        return self.reveal_chance is not None and self.reveal_chance < 1

    def _graph(self, pairs: Bools) -> ListedGraph:
        return ListedGraph(pairs, a0=self._described.a0)

    def _possible_pairs(self) -> Bools:
        """Return a Boolean matrix whose item [a, b] says whether edge a can ever reveal edge b."""
        pairs = np.eye(len(self.edges), dtype=bool)
        if self.reveals is None and self.reveal_chance is not None:
            pairs[:] = True
        for revealer, revealed in self.reveals or ():
            pairs[revealer, revealed] = True
        return pairs


def _build_dag(edges: Edges, source: str, destination: str) -> Dag:
    """Build the space of paths from `source` to `destination`.

    Raise ValueError, naming the key at fault, if the edges have a cycle or there is no such path.
    """
    before: dict[str, list[str]] = {vertex: [] for edge in edges for vertex in edge}
    for key, vertex in (("source", source), ("destination", destination)):
        if vertex not in before:
            raise ValueError(f'{key}: No edge touches "{vertex}". {suggestion(vertex, before)}')
    if source == destination:
        raise ValueError("destination: The destination must differ from the source.")
    for tail, head in edges:
        before[head].append(tail)
    try:
        order = list(TopologicalSorter(before).static_order())
    except CycleError as error:
        cycle = " -> ".join(error.args[1])
        raise ValueError(f"edges: The edges form a cycle, {cycle}. Remove one of them.") from None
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
            f'destination: "{destination}" is unreachable, '
            f'because no path of edges leads there from "{source}". '
            "Check that each edge is written as [from, to]."
        ) from None


def _is_networkx_graph(edges: Any) -> bool:
    """Return whether the value looks like a networkx graph, without importing networkx."""
    return all(hasattr(edges, name) for name in ("is_directed", "nodes", "edges"))


def _with_listed_edges(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return the game's keys with the networkx graph in `edges` replaced by a list of edges.

    The edges keep the graph's order. Every node, including the source and the destination, is
    replaced by its `str`.
    """
    graph = keys["edges"]
    if not graph.is_directed():
        raise ValueError(
            "edges: The graph is undirected. Give a DiGraph or a MultiDiGraph with no cycle."
        )
    names = {node: str(node) for node in graph.nodes}
    nodes = {name: node for node, name in names.items()}
    for node, name in names.items():
        if nodes[name] is not node:
            raise ValueError(
                f"edges: The nodes {node!r} and {nodes[name]!r} have the same name as text. "
                "Relabel one of them."
            )

    def named(given: Any) -> Any:
        """Return the name of a source or destination, but leave a sweep over nodes unchanged."""
        if given in graph:
            return names[given]
        is_sweep = isinstance(given, tuple) and all(node in graph for node in given)
        return given if is_sweep or isinstance(given, list) else str(given)

    ends = {key: named(keys[key]) for key in ("source", "destination") if key in keys}
    return {**keys, **ends, "edges": [(names[tail], names[head]) for tail, head, *_ in graph.edges]}
