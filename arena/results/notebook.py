"""Results as a notebook shows them."""

from arena.results import caveats, markup, wording
from arena.results.display import MARKS, displayed
from arena.results.view import ResultsView

_ROWS_PREVIEWED = 30


def results_html(view: ResultsView) -> str:
    """The leaderboard, and all that the terminal says beside it."""
    board, privacy = view.table("leaderboard"), view.privacy
    shown = displayed(list(board[:_ROWS_PREVIEWED]), view.hidden_columns("leaderboard"))
    marks = {cell.mark for row in shown.rows for cell in row}
    accounts = wording.forfeit_accounts(view, view.folder, 'results.table("forfeits")', privacy)
    accounts += (privacy(note.text) for note in view.left_out)
    return markup.block(
        markup.element("h4", view.name),
        markup.element("p", wording.summary(view)),
        markup.display_table(shown, len(board)),
        *(markup.element("p", f"{mark} {text}") for mark, text in MARKS.items() if mark in marks),
        *(markup.element("p", privacy(warning)) for warning in caveats.warnings(view)),
        *(markup.element("pre", text) for text in accounts),
    )
