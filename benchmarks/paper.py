"""Runs tournaments/paper/, and writes its tables and figures into the experiment's page."""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import arena
from benchmarks.paper_figures import Series, draw

ROOT = Path(__file__).parents[1]
PAGE, FIGURES = ROOT / "docs/explanation/experiment.md", ROOT / "docs/figures"
PARTS = ("regret", "time")


def learners_rows(file: Path, workers: int | None) -> tuple[str, str, Series]:
    """Run a sweep, and return its name, its swept key, and its rows by learner and opponent."""
    tournament = arena.load(file)
    results = arena.run(tournament, workers=workers)
    if results.table("forfeits"):
        raise RuntimeError(f"{file}: a player forfeited")
    sweep = results.table("sweep")
    roles = {row["player"]: row["role"] for row in results.leaderboard}
    names = [entry.get("name", entry["type"]) for entry in tournament.players]
    learners = [name for name in names if roles[name] == roles[names[0]]]
    series: Series = {one: {other: [] for other in names[len(learners) :]} for one in learners}
    for row in sweep:
        if row["player"] in series:
            series[row["player"]][row["opponent"]].append(row)
    return results.name, sweep.column_names[0], series


def regret_table(key: str, series: Series) -> Iterator[list[str]]:
    yield ["learner", *(f"against `{name}`" for name in next(iter(series.values()))), "bound"]
    for learner, by_opponent in series.items():
        longest = [rows[-1] for rows in by_opponent.values()]
        stated = next((row for row in longest if row["bound"]), None)
        cells = [
            f"{row['regret']:,.0f} ±{row['regret_ci']:,.0f}"
            + ("" if row["exponent"] is None else f" (T^{row['exponent']:.2f})")
            + (", no bound" if stated and not row["bound"] else "")
            for row in longest
        ]
        bound = f"{stated['bound']:,.0f}{'*' * stated['bound_vacuous']}" if stated else ""
        yield [learner, *cells, bound]


def time_table(key: str, series: Series) -> Iterator[list[str]]:
    timed = {learner: rows for learner, against in series.items() for rows in against.values()}
    yield ["learner", *(f"{row[key]:,} {key}" for row in next(iter(timed.values())))]
    for learner, rows in timed.items():
        yield [learner, *(f"{row['microseconds']:,.0f} µs" for row in rows)]


def section(file: Path, part: str, workers: int | None) -> str:
    name, key, series = learners_rows(file, workers)
    heads, *rows = (regret_table if part == "regret" else time_table)(key, series)
    table = "".join(f"| {' | '.join(row)} |\n" for row in [heads, ["---"] * len(heads), *rows])
    draw(series, key, part, FIGURES / f"{file.stem}.png")
    return f"\n### {name}\n\n{table}\n![{name}](../figures/{file.stem}.png)\n"


def rewrite(file: Path, workers: int | None) -> None:
    part = file.stem.rpartition("-")[2]
    text = section(file, part, workers if part == "regret" else 0)
    print(text)
    PAGE.write_text(with_section(PAGE.read_text(encoding="utf-8"), file.stem, text), "utf-8")


def with_section(page: str, name: str, text: str) -> str:
    opening, closing = f"<!-- scripts/paper {name} writes from here -->\n", "<!-- to here -->\n"
    before, _, rest = page.partition(opening)
    if closing not in rest:
        raise RuntimeError(f"{PAGE} needs the lines {opening!r} and {closing!r}")
    return f"{before}{opening}{text}\n{closing}{rest.partition(closing)[2]}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/paper", description=__doc__)
    files = [f for part in PARTS for f in sorted(ROOT.glob(f"tournaments/paper/*-{part}.toml"))]
    choices = [*PARTS, *(file.stem for file in files)]
    parser.add_argument("only", nargs="?", choices=choices, help="run one part, or one section")
    parser.add_argument("--workers", type=int, help="for regret; times are taken in one process")
    arguments, began = parser.parse_args(), time.monotonic()
    for file in files:
        if file.stem.endswith(arguments.only or ""):
            rewrite(file, arguments.workers)
    print(f"That took {(time.monotonic() - began) / 60:.1f} minutes.")


if __name__ == "__main__":
    main()
