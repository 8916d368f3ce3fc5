"""The paper's Algorithms 1 to 4 as printed, edge by edge. They share no code with Arena."""

import math
from collections import defaultdict


def blotto_graph(k, n):
    """Return the appendix's G(k, n) as (tail, head, (battlefield, troops)) in topological order."""
    return [
        ((i, before), (i + 1, after), (i, after - before))
        for i in range(n)
        for before in (range(k + 1) if i else [0])
        for after in (range(before, k + 1) if i < n - 1 else [k])
    ]


def seek_graph(k, n, reach):
    """Return the edges of the appendix's G(k, n, reach). Auxiliary edges have no label."""
    edges = [("s", (0, j), (0, j)) for j in range(k)]
    for i in range(1, n):
        edges += [
            ((i - 1, a), (i, b), (i, b)) for a in range(k) for b in range(k) if abs(a - b) <= reach
        ]
    return edges + [((n - 1, j), "d", None) for j in range(k)]


def blotto_reveals(opponent):
    def reveals(played, other):
        (i, troops), (j, other_troops) = played, other
        if i != j or troops == opponent[i]:
            return i == j
        return other_troops >= troops if troops > opponent[i] else other_troops <= troops

    return reveals


def seek_reveals(reactive):
    return lambda played, other: played[1] == other[1] and (not reactive or played[0] <= other[0])


class LiteralExp3OE:
    def __init__(self, edges, eta, beta):
        self.edges, self.eta, self.beta = edges, eta, beta
        self.source, self.destination = edges[0][0], edges[-1][1]
        self.weights = [1.0] * len(edges)

    def push(self, weights):
        """Push the weights through the graph, as Algorithm 3 (WP) does."""
        from_source, to_destination = defaultdict(float), defaultdict(float)
        from_source[self.source] = to_destination[self.destination] = 1.0
        for (tail, head, _), weight in zip(self.edges, weights, strict=True):
            from_source[head] += weight * from_source[tail]
        for (tail, head, _), weight in zip(self.edges[::-1], weights[::-1], strict=True):
            to_destination[tail] += weight * to_destination[head]
        return from_source, to_destination

    def sample(self, rng):
        """Draw a path as Algorithm 4 (WPS) does, and return its choices."""
        after, vertex, labels = self.push(self.weights)[1], self.source, []
        while vertex != self.destination:
            out = [e for e, edge in enumerate(self.edges) if edge[0] == vertex]
            chances = [self.weights[e] * after[self.edges[e][1]] / after[vertex] for e in out]
            _, vertex, label = self.edges[rng.choice(out, p=chances)]
            labels.append(label)
        return tuple(label[1] for label in labels if label)

    def q(self, revealers):
        """Return the chance that a path uses any of these edges, by Algorithm 2."""
        weights, q = list(self.weights), 0.0
        total = self.push(self.weights)[1][self.source]
        for edge in revealers:
            from_source, to_destination = self.push(weights)
            tail, head, _ = self.edges[edge]
            q += from_source[tail] * self.weights[edge] * to_destination[head] / total
            weights[edge] = 0.0
        return q

    def update(self, action, loss, reveals):
        """Apply lines 7 to 9 of Algorithm 1. `loss` and `reveals` take the labels of edges."""
        estimates = [0.0] * len(self.edges)
        for edge, (_, _, label) in enumerate(self.edges):
            if label and any(reveals(played, label) for played in enumerate(action)):
                revealers = [
                    e for e, other in enumerate(self.edges) if other[2] and reveals(other[2], label)
                ]
                estimates[edge] = loss(label) / (self.q(revealers) + self.beta)
        self.weights = [
            w * math.exp(-self.eta * e) for w, e in zip(self.weights, estimates, strict=True)
        ]
