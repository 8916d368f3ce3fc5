"""The `solve` command."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from arena.cli.output import emit, prints_to_stderr, say
from arena.engine.config.settings import Budgets, Setting
from arena.engine.config.sweeps import label
from arena.engine.config.toml import load
from arena.engine.config.tournament import Tournament
from arena.engine.planning.planner import make_plan, read_unpaired
from arena.errors import InputError, collected_notes, note_line
from arena.games.base import Game
from arena.games.equilibrium import Bracket
from arena.report.presenters import presenter_of_game
from arena.results.table import Row, from_rows
from arena.results.wording import command


class _Side(NamedTuple):
    """One side's value and optimal strategy. `bracket` bounds a value that is not exact."""

    game: str
    side: str
    value: float
    bracket: Bracket | None
    mixture: list[Row]


def solve(file: Path, format: str, top: int | None) -> None:
    """Print the value and the optimal strategies of each game in a tournament file."""
    with prints_to_stderr():
        try:
            games = _games(load(file))
            for _, _, rules in games:
                if not rules.constant_sum:
                    # This raises with the reason, before time is spent on the other games.
                    rules.solve()
            sides = [side for game in games for side in _solved(*game)]
        except ValueError as error:
            raise InputError(f"{file}: game: {str(error).removesuffix('.')}.") from None
    approximate = any(side.bracket for side in sides)
    if format == "table":
        for game, side, value, bracket, mixture in sides:
            value_text = f"{bracket}, approximate strategy" if bracket else f"{value:.6f}"
            table = from_rows(f"{game}. {side}: value {value_text}", mixture)
            emit(table, format, top, command("solve", file, "--format", "csv"))
    else:
        rows = []
        for game, side, value, bracket, mixture in sides:
            about: Row = {"game": game, "side": side, "value": value}
            if approximate:
                about["value_low"], about["value_high"] = bracket or (value, value)
            rows += [about | row for row in mixture]
        emit(from_rows("solution", rows), format, top)
    for game, side, _, bracket, _ in sides:
        if bracket:
            say(
                note_line(
                    f"{game} was not solved exactly. The value for {side} is {bracket}, "
                    "and the strategy secures the lower figure against any opponent."
                )
            )


def _pairings(tournament: Tournament) -> tuple[list[Setting], list[Budgets]]:
    """Return the tournament's settings, and the pairs of budgets that meet in it."""
    if len(tournament.players) > 1:
        with make_plan(tournament) as plan:
            return plan.settings, plan.budgets
    # With fewer than two entries, the game's own budget stands in for each missing one.
    settings, entries = read_unpaired(tournament)
    game = settings[0].game
    budgets: list[Budgets] = [
        (None, e.troops) if e.side(game) else (e.troops, None) for e in entries
    ]
    return settings, budgets or [(None, None)]


def _games(tournament: Tournament) -> list[tuple[str, tuple[str, str], Game]]:
    """Return the title, side names and rules of each distinct game in the tournament."""
    settings, budgets = _pairings(tournament)
    games = {}
    for setting in settings:
        swept = {key: value for key, value in setting.parameters.items() if key != "rounds"}
        for pair in budgets:
            game = setting.fixture(pair).game
            game, words, sides = presenter_of_game(game).for_solving(game)
            title = ", ".join([*words, label(swept)] if swept else words)
            games[title] = title, sides, game
    return list(games.values())


def _solved(title: str, sides: tuple[str, str], game: Game) -> Iterator[_Side]:
    """Solve a game, and yield each distinct side's value and strategy."""
    with collected_notes([]):  # `solve` prints a fuller note after the tables.
        solution = game.solve()
    for index, side in enumerate(dict.fromkeys(sides)):  # Equal budgets share a strategy.
        side_solution = solution.swapped() if index else solution
        mixture = [
            {"chance": chance, "action": _rounded(action)}
            for action, chance in zip(*side_solution.strategies[0], strict=True)
        ]
        yield _Side(title, side, side_solution.value, side_solution.bracket, mixture)


def _rounded(action: Any) -> Any:
    """Return an action's name unchanged, or its numbers without the solver's rounding errors."""
    return action if isinstance(action, str) else [round(amount, 12) for amount in action]
