"""Writing small tournaments, playing them and reading their results."""

import json
import textwrap

import arena

BLOTTO = {"kind": "blotto", "troops": 6, "battlefields": 3, "values": [1, 2, 3]}
SEEK = {"kind": "hide-and-seek", "locations": 5, "moves": 3, "reach": 1}
EVEN = {"name": "even", "type": "fixed", "action": [2, 2, 2]}
TABLES = ("leaderboard", "regret", "matches")


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
    return path


def tournament_file(folder, players, game=BLOTTO, **keys):
    """Write a tournament as t.toml in a folder, and return its path."""

    def lines(table):
        return [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in table.items()]

    text = [*lines({"rounds": 20} | keys), "[game]", *lines(game)]
    for player in players:
        text += ["[[players]]", *lines({"type": player} if isinstance(player, str) else player)]
    return write(folder / "t.toml", "\n".join(text) + "\n")


def play(players, game=BLOTTO, **keys):
    """Play a tournament in this process, and return its results."""
    return arena.run(arena.Tournament(game=game, players=players, **keys), workers=0, quiet=True)


def tables(results):
    return {name: list(results.table(name)) for name in TABLES}


def row_of(table, player, **others):
    """Return the only row that has this player and these other values."""
    (row,) = [r for r in table if (r | {"player": player} | others) == r]
    return row


def forfeits(results):
    """Return the kind of each forfeit, keyed by the entry that forfeited."""
    return {row["player"]: row["kind"] for row in results.table("forfeits")}


def stored(folder):
    """Return how many matches a folder holds, which is 0 if it has no store yet."""
    try:
        return arena.open_results(folder).played
    except arena.ArenaError:
        return 0
