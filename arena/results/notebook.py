"""Results as a notebook shows them."""

from arena.results import caveats, markup, wording
from arena.results.view import ResultsView

_ROWS_PREVIEWED = 30


def results_html(view: ResultsView) -> str:
    """The leaderboard, and all that the terminal says beside it."""
    board, privacy = view.table("leaderboard"), view.privacy
    rows = list(board[:_ROWS_PREVIEWED])
    filled = [key for key in board.column_names if any(row[key] is not None for row in rows)]
    accounts = wording.forfeit_accounts(view, view.folder, 'results.table("forfeits")', privacy)
    accounts += map(privacy, wording.left_out(view))
    return markup.block(
        markup.element("h4", view.name),
        markup.element("p", wording.summary(view)),
        markup.table(filled, rows, len(board)),
        *(markup.element("p", privacy(warning)) for warning in caveats.warnings(view)),
        *(markup.element("pre", text) for text in accounts),
    )
