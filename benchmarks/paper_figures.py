"""The experiment's figures, drawn from rows of the sweep table."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

Rows = list[Mapping[str, Any]]
Series = dict[str, dict[str, Rows]]
"""By learner, and then by opponent."""

# The first of these words in a learner's name picks its style, which is the same in every figure.
_STYLES = {
    "total: exp3": ("#D55E00", "x"),
    "graph: exp3-oe paper": ("#0072B2", "x"),
    "outcomes: guarded": ("#E69F00", "*"),
    "graph: guarded": ("#0072B2", "*"),
    "total": ("#D55E00", "v"),
    "outcomes": ("#E69F00", "s"),
    "graph": ("#0072B2", "o"),
    "full": ("#009E73", "^"),
    "adaptive": ("#56B4E9", "o"),
    "paper": ("#000000", "s"),
    "proven": ("#0072B2", "D"),
    "fpl-ix": ("#D55E00", "v"),
    "osmd": ("#E69F00", "^"),
    "thompson": ("#CC79A7", "P"),
    "comb-ucb": ("#999999", "x"),
    "guarded": ("#009E73", "*"),
}


def draw(series: Series, key: str, measure: str, file: Path) -> None:
    """Draw a figure with a panel for each opponent and a line for each learner."""
    opponents = list(next(iter(series.values())))
    figure = Figure(figsize=(3.2 * len(opponents) + 2.4, 3.4), layout="constrained")
    panels = figure.subplots(1, len(opponents), squeeze=False)[0]
    for panel, opponent in zip(panels, opponents, strict=True):
        for learner, by_opponent in series.items():
            _line(panel, learner, by_opponent[opponent], key, measure)
        sizes = [row[key] for row in by_opponent[opponent]]
        panel.set(title=f"against {opponent}", xlabel=key, xscale="log")
        panel.set_xticks(sizes, [f"{size:,}" for size in sizes])
        panel.set_xticks([], minor=True)
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(axis="y", alpha=0.3)
        if measure == "regret":
            panel.axhline(0, color="grey", linewidth=0.8)
        else:
            panel.set_yscale("log")
            panel.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            panel.yaxis.set_major_formatter("{x:,.0f}")
            panel.set_yticks([], minor=True)
    panels[0].set_ylabel("regret per round" if measure == "regret" else "µs per round")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(file, dpi=110)


def _line(panel: Axes, learner: str, rows: Rows, key: str, measure: str) -> None:
    def column(name: str) -> Any:
        return np.array([row[name] for row in rows], float)

    colour, marker = next(
        (style for word, style in _STYLES.items() if word in learner), ("C7", "x")
    )
    sizes = column(key)
    heights = column("regret") / sizes if measure == "regret" else column("microseconds")
    dashes = "--" if "adaptive" in learner else "-"
    size = 8 if marker == "*" else 4
    panel.plot(sizes, heights, dashes, color=colour, marker=marker, markersize=size, label=learner)
    if measure == "regret":
        spread = column("regret_ci") / sizes
        panel.fill_between(
            sizes, heights - spread, heights + spread, color=colour, alpha=0.15, lw=0
        )
