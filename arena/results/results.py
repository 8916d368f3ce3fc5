"""A tournament's results, as users' programs see them."""

import os
from pathlib import Path

from arena.errors import InputError
from arena.results import caveats, wording
from arena.results.display import MARKS, displayed
from arena.results.export import markup
from arena.results.store import database
from arena.results.store.store import Store, StoreReader
from arena.results.table import Table
from arena.results.view import ResultsView


def open_results(folder: str | os.PathLike[str]) -> "Results":
    """Open the results in a folder as they are now, whether or not the run has finished."""
    file = Path(folder) if Path(folder).is_file() else Path(folder) / database.FILE_NAME
    if not os.path.exists(file) or file.suffix.lower() == ".toml":
        raise InputError(
            f"{folder}: This path holds no results. Give the --out folder that `run` wrote to."
        )
    store = StoreReader(file)
    try:
        with store.one_moment():
            store.load()
            return Results(store)
    except BaseException:
        store.close()
        raise


class Results:
    """A tournament's tables and notes. `run` and `open_results` return one."""

    def __init__(self, store: Store) -> None:
        self._view = view = ResultsView(store)
        self.name: str = view.name
        """The tournament's name."""
        self.notes: list[str] = [note.text for note in view.notes]
        """The notes about how the input was read."""
        self.played: int = view.played
        """The number of matches that have been played."""
        self.planned: int = view.planned
        """The number of matches in the whole tournament."""

    @property
    def partial(self) -> bool:
        """Return whether some matches have not been played."""
        return self._view.partial

    @property
    def leaderboard(self) -> Table:
        """Return the table of each entry's rank, score, record and regret."""
        return self.table("leaderboard")

    @property
    def regret(self) -> Table:
        """Return the table of each entry's regret against each opponent."""
        return self.table("regret")

    @property
    def matches(self) -> Table:
        """Return the table of both sides' scores and regrets in each match."""
        return self.table("matches")

    @property
    def curves(self) -> Table:
        """Return the table of each entry's regret against each opponent, as the rounds went on."""
        return self.table("curves")

    @property
    def ratings(self) -> Table:
        """Return the table of each entry's Elo rating and Nash average."""
        return self.table("ratings")

    @property
    def evolution(self) -> Table:
        """Return the table of each entry's share of an evolving population."""
        return self.table("evolution")

    def table(self, name: str, *, stage: str | None = None) -> Table:
        """Return the table of this name, for the whole tournament or for one stage.

        The names are leaderboard, regret, summary, curves, matches, head-to-head, ratings,
        evolution, entrants, grades, forfeits, timing, allocations, pairings, sweep and convergence.
        """
        return (self._view if stage is None else self._view.of_stage(stage)).table(name)

    def __repr__(self) -> str:
        return f"{self.name}: {self.played:,} of {self.planned:,} matches\n\n{self.leaderboard!r}"

    def _repr_markdown_(self) -> str:
        return repr(self.leaderboard)

    def _repr_html_(self) -> str:
        return results_html(self._view)


def view_of(results: Results) -> ResultsView:
    """Return the internal view behind `results`, for Arena's own displays.

    This is not a method, because every member of `Results` is public.
    """
    return results._view


_ROWS_PREVIEWED = 30


def results_html(view: ResultsView) -> str:
    """Return HTML for a notebook, with the leaderboard, its warnings and the forfeits."""
    board, privacy = view.table("leaderboard"), view.privacy
    preview = displayed(list(board[:_ROWS_PREVIEWED]), view.hidden_columns("leaderboard"))
    marks = {cell.mark for row in preview.rows for cell in row}
    accounts = wording.forfeit_accounts(view, view.folder, 'results.table("forfeits")', privacy)
    accounts += (privacy(note.text) for note in view.left_out)
    return markup.block(
        markup.element("h4", view.name),
        markup.element("p", wording.summary(view)),
        markup.display_table(preview, len(board)),
        *(markup.element("p", f"{mark} {text}") for mark, text in MARKS.items() if mark in marks),
        *(markup.element("p", privacy(warning)) for warning in caveats.warnings(view)),
        *(markup.element("pre", text) for text in accounts),
    )
