"""The presenter for matrix games."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from arena.errors import listed
from arena.games.matrix import Matrix
from arena.report.formatting import format_number
from arena.report.presenters.general import Presenter
from arena.results.replayed import Pairing
from arena.spaces.base import Space

_MOST_NAMES, _MOST_PAYOFFS = 20, 36


class MatrixPresenter(Presenter[Matrix]):
    def rules(self, keys: dict[str, Any], roles: Sequence[str]) -> Iterator[str]:
        rows, matrix = keys.pop("actions"), keys.pop("matrix")
        columns, column_matrix = keys.pop("column_actions", None), keys.pop("column_matrix", None)
        if not (columns or column_matrix):
            yield f"Each side, unseen by the other, picks one of {_quoted(rows)}."
            yield from _payoff_sentences("A side", matrix, rows, rows)
            return
        columns = columns or rows
        yield (
            f"The row player picks one of {_quoted(rows)}. At the same time, the column player "
            f"picks one of {_quoted(columns)}."
        )
        yield from _payoff_sentences("The row player", matrix, rows, columns)
        if column_matrix:
            by_column = list(zip(*column_matrix, strict=True))
            yield from _payoff_sentences("The column player", by_column, columns, rows)
        else:
            yield "The column player gets the negative of the row player's payoff."

    def score_rule(self, keys: Mapping[str, Any]) -> str:
        return "A score is the mean payoff per round."

    def for_solving(self, game: Matrix) -> tuple[Matrix, list[str], tuple[str, str]]:
        return game, [game.kind], ("each side", "each side") if game.symmetric else game.roles

    def shown_loss(self, game: Matrix, side: int, loss: float) -> tuple[str, float]:
        return "payoff", game.score(side, loss)

    def outcome_label(self, pairing: Pairing) -> str:
        return "payoff"

    def outcome_legend(self, pairing: Pairing, name: str) -> str:
        return f'The line "payoff" shows what {name} got in the round.'

    def instructions(self, game: Matrix, space: Space) -> Iterator[str]:
        yield from self.rules(dict(game), game.roles)


def _quoted(names: Sequence[str]) -> str:
    return listed((f'"{name}"' for name in names), _MOST_NAMES)


def _payoff_sentences(
    player: str, matrix: Sequence[Sequence[float]], own: Sequence[str], other: Sequence[str]
) -> Iterator[str]:
    """Yield a sentence on the payoffs of each action, or only their range if they are many."""
    if len(own) * len(other) > _MOST_PAYOFFS:
        lowest, highest = min(map(min, matrix)), max(map(max, matrix))
        yield f"{player} gets a payoff from {format_number(lowest)} to {format_number(highest)}."
        return
    for action, row in zip(own, matrix, strict=True):
        payoffs = (
            f'{format_number(p)} against "{name}"' for p, name in zip(row, other, strict=True)
        )
        yield f'With "{action}", {player.lower()} gets {listed(payoffs, _MOST_PAYOFFS)}.'
