"""A match is keyed by the code that played it, even if that code is edited while Python runs."""

import importlib
import sys
import types

import pytest

import arena
from arena.errors import collected_notes
from arena.loading.plugins import registry
from arena.loading.plugins.fingerprint import fingerprint
from tests.helpers import BLOTTO, EVEN, row_of, write

OLD, NEW = [6, 0, 0], [0, 0, 6]
SCORES = {str(OLD): 1 / 6, str(NEW): 3 / 6}
HELPERS = {
    "function": "def plan():\n    return PLAN",
    "literal": "TROOPS = PLAN\ndef plan():\n    return TROOPS",
    "computed": "TROOPS = list(PLAN)\ndef plan():\n    return TROOPS",
    "default": "def plan(troops=PLAN):\n    return troops",
    "cached": "import functools\n@functools.cache\ndef plan():\n    return PLAN",
    "method": "class A:\n    def plan(self):\n        return PLAN\nplan = A().plan",
}
USES = {
    "module": "import plans\ndef chosen(): return plans.plan()",
    "name": "from plans import plan\ndef chosen(): return plan()",
    "helper's helper": "import between\ndef chosen(): return between.plan()",
    "late": "import plans as _\ndef chosen():\n    from plans import plan\n    return plan()",
}
CELL = """
import arena
class Mine(arena.Player):
    def act(self):
        return chosen()
class Rigged(arena.Blotto):
    def loss_tables(self, first, second, rng):
        return super().loss_tables(chosen(), second, rng)
def points(mine, theirs, values):
    return chosen()[0]
"""


class Kernel:
    def __init__(self, folder, monkeypatch):
        self.folder = folder
        monkeypatch.syspath_prepend(folder)
        monkeypatch.setattr(sys, "dont_write_bytecode", True)
        write(folder / "between.py", "import plans\ndef plan(): return plans.plan()")

    def edit(self, plan, helper="function"):
        write(self.folder / "plans.py", HELPERS[helper].replace("PLAN", str(plan)))
        importlib.invalidate_caches()

    def restart(self, use="module"):
        for name in ("plans", "between", "rigged"):
            sys.modules.pop(name, None)
        names = {"__name__": "__main__"}
        exec(USES.get(use, "") + CELL, names)
        return types.SimpleNamespace(**names)

    def run(self, players, game=BLOTTO, workers=0):
        tournament = arena.Tournament(game=game, players=players, rounds=2)
        return arena.run(tournament, self.folder / "out", workers=workers, quiet=True)


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    kernel = Kernel(tmp_path, monkeypatch)
    yield kernel
    kernel.restart(None)


def keyed(thing):
    notes = []
    with collected_notes(notes):
        return fingerprint(thing), " ".join(note.text for note in notes)


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("helper", HELPERS)
def test_an_edit_that_was_not_reloaded_has_the_key_of_neither_version(kernel, helper, use):
    kernel.edit(OLD, helper)
    cell = kernel.restart(use)
    things = cell.Mine, cell.Rigged, cell.points
    old = list(map(keyed, things))
    kernel.edit(NEW, helper)
    stale = list(map(keyed, things))
    cell = kernel.restart(use)
    new = list(map(keyed, (cell.Mine, cell.Rigged, cell.points)))
    assert len({key for key, _ in old + stale + new}) == 9
    assert all("plans.py differs" in note for _, note in stale)
    assert not any(note for _, note in old + new)
    kernel.edit(OLD, helper)
    cell = kernel.restart(use)
    assert list(map(keyed, (cell.Mine, cell.Rigged, cell.points))) == old


@pytest.mark.parametrize("helper", HELPERS)
def test_an_edit_before_the_first_run_never_has_the_new_key(kernel, helper):
    kernel.edit(OLD, helper)
    cell = kernel.restart()
    kernel.edit(NEW, helper)
    stale, note = keyed(cell.Mine)
    assert note or helper in ("computed", "default")
    importlib.reload(cell.plans)
    assert keyed(cell.Mine) == keyed(kernel.restart().Mine) == (keyed(cell.Mine)[0], "")
    assert keyed(cell.Mine)[0] != stale


@pytest.mark.parametrize(("name", "value"), [("TROOPS", NEW), ("plan", lambda: NEW)])
def test_a_helper_that_is_patched_in_memory_gets_a_note(kernel, name, value):
    kernel.edit(OLD, "literal")
    cell = kernel.restart()
    setattr(cell.plans, name, value)
    assert "plans.py differs" in keyed(cell.Mine)[1]


def test_an_ordinary_module_keeps_its_key_and_gets_no_note(kernel):
    source = """
        import dataclasses, enum, logging, random, threading
        import numba
        LOCK, LOG, WORDS = threading.Lock(), logging.getLogger(__name__), {"a", "b", "c"}
        ORDER = [1, 2, 3]
        random.Random(1).shuffle(ORDER)
        TABLE = {"a": [1]}
        TABLE["a"][0] = 2
        RATE = 1
        RATE *= 2
        Colour = enum.Enum("Colour", "red green")
        @dataclasses.dataclass
        class Point:
            x: int = 0
        @numba.njit
        def plan():
            return 6, 0, 0
    """
    write(kernel.folder / "plans.py", source)
    assert keyed(kernel.restart().Mine) == (keyed(kernel.restart().Mine)[0], "")


def test_a_games_private_defaults_are_in_its_key():
    def defined(bonus):
        return type("Own", (arena.Blotto,), {"__module__": "__main__", "_bonus": bonus})

    assert fingerprint(defined(1)) == fingerprint(defined(1)) != fingerprint(defined(2))


@pytest.mark.parametrize("workers", [0, pytest.param(1, marks=pytest.mark.processes)])
def test_each_version_keeps_its_own_results(kernel, workers):
    def score(cell, workers=0):
        return row_of(kernel.run([cell.Mine, EVEN], workers=workers).leaderboard, "Mine")["score"]

    kernel.edit(OLD)
    cell = kernel.restart("name")
    kernel.edit(NEW)
    score(cell, workers)
    for plan in (NEW, OLD):
        kernel.edit(plan)
        assert score(kernel.restart("name")) == pytest.approx(SCORES[str(plan)])


@pytest.mark.parametrize("kind", ["rigged:Rigged", "own/rigged.py:Rigged"])
def test_a_named_game_is_keyed_by_what_it_imported_from_elsewhere(kernel, monkeypatch, kind):
    def score():
        results = kernel.run([EVEN, EVEN | {"name": "other"}], BLOTTO | {"kind": kind})
        return results.matches[0]["opponent_score"]

    write(kernel.folder / "rigged.py", USES["module"] + CELL)
    monkeypatch.chdir(write(kernel.folder / "cwd/own/rigged.py", USES["module"] + CELL).parents[1])
    kernel.edit(OLD)
    assert score() == pytest.approx(5 / 6)
    kernel.edit(NEW)
    score()
    importlib.reload(sys.modules["plans"])
    assert score() == pytest.approx(3 / 6)


@pytest.mark.parametrize(
    "use", ["from plans import TROOPS", "def late():\n    from plans import TROOPS"]
)
def test_a_named_game_is_keyed_by_a_module_that_it_imports_only_values_from(kernel, use):
    def key():
        return registry.find("own/rigged.py:Rigged", registry.GAMES, arena.Game, kernel.folder)

    write(kernel.folder / "own/rigged.py", use + CELL)
    kernel.edit(OLD, "literal")
    plans = importlib.import_module("plans")
    kernel.edit(NEW, "literal")
    with pytest.warns(UserWarning, match="plans.py differs"):
        stale = key().digest
    importlib.reload(plans)
    assert stale != key().digest == key().digest


def test_editing_a_scoring_function_after_the_game_is_made_is_noticed(kernel):
    file = write(kernel.folder / "rules.py", "def points(*_): return 1")
    game = arena.Blotto(troops=6, battlefields=3, scoring=f"{file}:points")
    assert game.rules_key() == game.rules_key()
    write(file, "def points(*_): return 2")
    with pytest.warns(UserWarning, match="rules.py differs"):
        assert game.rules_key() != game.rules_key()


def test_an_unloaded_edit_to_a_players_own_module_keeps_its_key_and_gets_a_note(kernel):
    source = "def chosen(): return {}" + CELL
    file = write(kernel.folder / "rigged.py", source.format(OLD))
    importlib.invalidate_caches()
    module = importlib.import_module("rigged")
    old, note = keyed(module.Mine)
    assert not note
    write(file, source.format(NEW))
    for thing in (module.Mine, module.Rigged, module.points):
        assert "rigged.py differs" in keyed(thing)[1]
    assert keyed(module.Mine)[0] == old
    new, note = keyed(importlib.reload(module).Mine)
    assert new != old
    assert not note
    file.unlink()
    assert keyed(module.Mine) == (new, "")
