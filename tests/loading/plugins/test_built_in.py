from arena.players.simple import Uniform

import arena
from arena.built_in import is_built_in
from arena.loading.plugins import registry
from tests.helpers import ROOT, write


def test_a_users_subclass_of_a_built_in_is_not_built_in():
    class Game(arena.Blotto):
        pass

    class Bot(Uniform):
        pass

    assert all(map(is_built_in, [arena.Blotto, Uniform, Game.solve]))
    assert not any(map(is_built_in, [Game, Bot, dict, write]))


def test_a_plugin_is_known_to_be_built_in_before_its_import(tmp_path):
    write(tmp_path / "players.py", "raise SystemExit")
    expected = {
        "uniform": True,
        "arena.players.simple:Uniform": True,
        "players.py": False,
        "json:loads": False,
    }
    located = {name: registry.locate(name, registry.PLAYERS, tmp_path) for name in expected}
    assert {name: place.is_built_in for name, place in located.items()} == expected


def test_no_code_recognises_built_ins_by_a_module_name_prefix():
    sources = [*ROOT.glob("arena/**/*.py"), *ROOT.glob("players/*.py")]
    assert [f.name for f in sources if 'startswith("arena' in f.read_text(encoding="utf-8")] == []
