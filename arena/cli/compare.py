"""The `compare` command."""

from pathlib import Path
from typing import Any

from arena.cli.output import emit, prints_to_stderr, say
from arena.errors import counted, listed
from arena.report.terminal.tables import plain_console, print_cells
from arena.results.table import Row
from arena.results.wording import forfeit_summary
from arena.text import printable
from arena.tools.comparing.compare import Comparison
from arena.tools.comparing.compare import compare as compare_versions

_OPPONENTS_AT_EACH_END, _FORFEITS_SHOWN = 8, 10


def compare(
    file: Path, new: str, old: str, format: str, margin: float, *, by_opponent: bool, **options: Any
) -> None:
    """Compare two versions, and print the scores against each opponent and the verdict."""
    with prints_to_stderr():
        comparison = compare_versions(file, new, old, margin=margin, **options)
    _explain_forfeits(comparison)
    if format != "table":
        emit(comparison.opponents if by_opponent else comparison, format, None)
        return
    _print_opponents(comparison, in_full=by_opponent)
    print(printable("\n".join(["", *_verdict(comparison, margin)]), lines=True))


def _versions(comparison: Comparison) -> tuple[str, str]:
    """Return the names of the new and the old version."""
    return comparison[0]["player"], comparison[0]["other"]


def _explain_forfeits(comparison: Comparison) -> None:
    """Print the first kinds of forfeit, with tracebacks only for the two compared versions."""
    for row in comparison.forfeits[:_FORFEITS_SHOWN]:
        say(forfeit_summary(row))
        if row["traceback"] and row["player"] in _versions(comparison):
            say(row["traceback"])
    if (more := len(comparison.forfeits) - _FORFEITS_SHOWN) > 0:
        say(f"... and {counted(more, 'more kind')} of forfeit.")


def _print_opponents(comparison: Comparison, *, in_full: bool) -> None:
    """Print the mean scores by opponent. Unless `in_full`, omit the middle of a long table."""

    def cells(row: Row) -> dict[str, str]:
        return {
            "opponent": printable(row["opponent"]),
            "new": f"{row['score']:z.4f}",
            "old": f"{row['other_score']:z.4f}",
            "difference": f"{row['difference']:+z.4f}",
        }

    rows, end = list(map(cells, comparison.opponents)), _OPPONENTS_AT_EACH_END
    if not in_full and (hidden := len(rows) - 2 * end) > 1:
        gap = dict.fromkeys(rows[0], "") | {"opponent": f"({hidden:,} more with --by-opponent)"}
        rows[end:-end] = [gap]
    new, old = _versions(comparison)
    print_cells(plain_console(), f"Mean scores of {new} (new) and {old} (old)", rows)


def _verdict(comparison: Comparison, margin: float) -> list[str]:
    """Return the lines that state the verdict, the difference and the number of forfeits."""
    row, (new, old) = comparison[0], _versions(comparison)
    lines = [
        {
            "better": f"{new} is better than {old}.",
            "worse": f"{new} is worse than {old}.",
            "same": f"{new} and {old} are the same, to within {margin:g}.",
            "undecided": (
                "The comparison is undecided. Raise --max-repetitions or --margin to settle it."
            ),
        }[comparison.verdict],
        f"The difference is {row['difference']:+z.4f} (95%: {row['low']:+.4f} to "
        f"{row['high']:+.4f}), after {counted(row['repetitions'], 'repetition')}.",
    ]
    if unseeded := comparison._unseeded:  # noqa: SLF001 (private only to users)
        lines = [
            "The comparison is undecided, because its repetitions can be copies of one another. "
            f"Make {listed(unseeded)} draw from seat.rng, and compare again."
        ]
    if comparison.forfeits:
        by_new, by_old, by_all = (
            sum(
                forfeit["matches"]
                for forfeit in comparison.forfeits
                if name in (None, forfeit["player"])
            )
            for name in (new, old, None)
        )
        lines.append(
            f"The scores include forfeits: {by_new:,} by {new}, {by_old:,} by {old}, and "
            f"{by_all - by_new - by_old:,} by opponents."
        )
    return lines
