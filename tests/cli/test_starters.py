"""`init --language`, with each language's real toolchain."""

import tomllib

import pytest

import arena
from arena.cli.init import LANGUAGES, init
from tests.helpers import cli, needs, needs_sandbox, tables, write
from tests.helpers.programs import STUBBORN


@pytest.mark.system
@pytest.mark.parametrize("language", LANGUAGES)
def test_a_starter_plays_in_the_sandbox_as_its_strategy_does_in_python(tmp_path, language):
    needs((LANGUAGES[language].build or LANGUAGES[language].command.split())[0])
    needs_sandbox()
    assert "run tournament.toml" in cli("init", "--language", language).stdout
    keys = tomllib.loads((tmp_path / "tournament.toml").read_text())
    keys |= {"rounds": 50, "repetitions": 1}
    write(tmp_path / "twin.py", STUBBORN)

    def results(entry, **others):
        tournament = arena.Tournament(**keys | others | {"players": [entry, "uniform"]})
        return arena.run(tournament, workers=0, quiet=True)

    played = results(keys["players"][0], isolation="sandbox")
    assert (list(played.table("forfeits")), list(played.notes)) == ([], [])
    assert tables(played) == tables(results({"name": "mine", "type": "twin.py"}, isolation="none"))


def test_without_a_compiler_it_says_how_to_build(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", "")
    init(tmp_path, "Rust")
    assert "Install rustc, and build the bot" in capsys.readouterr().out
    (tmp_path / "tournament.toml").unlink()
    with pytest.raises(arena.InputError, match="bot exists already"):
        init(tmp_path, "c")
    with pytest.raises(arena.InputError, match='Did you mean "javascript"'):
        init(tmp_path, "javscript")
