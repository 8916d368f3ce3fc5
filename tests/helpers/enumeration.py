"""Every action of a small game, listed without Arena's help."""

import itertools


def allocations(troops, battlefields):
    every = itertools.product(range(troops + 1), repeat=battlefields)
    return [action for action in every if sum(action) == troops]


def searches(locations, moves, reach, forward_only=False, max_visits=None):
    return [
        action
        for action in itertools.product(range(locations), repeat=moves)
        if all(
            (0 if forward_only else -reach) <= b - a <= reach for a, b in itertools.pairwise(action)
        )
        if all(action.count(place) <= most for place, most in (max_visits or {}).items())
    ]


def random_graph(rng, vertices=5):
    """Return the keys of a random graph with parallel edges and dead ends, and all its paths."""
    edges = [(0, 1), (1, vertices - 1)]
    edges += [
        tuple(sorted(rng.choice(vertices, 2, replace=False).tolist()))
        for _ in range(rng.integers(9))
    ]
    edges = [edges[index] for index in rng.permutation(len(edges))]

    def paths_from(vertex):
        if vertex == vertices - 1:
            return [()]
        return [
            (e, *rest) for e, (a, b) in enumerate(edges) if a == vertex for rest in paths_from(b)
        ]

    return {"edges": edges, "source": 0, "destination": vertices - 1}, paths_from(0)
