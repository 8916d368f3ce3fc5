"""Runs each page's examples in order, in an empty folder.

A block with a title is saved under that name. Other Python blocks are run, and so are the Arena
commands in shell blocks. A text block marked `output` must be how the last command's output begins.
"""

import re
import shlex
import subprocess
import sys

import pytest

import arena
from arena.config.tournament import EntryKeys
from arena.plugins import registry
from tests.helpers import ROOT, cli, needs_sandbox, play, write

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)"| (output))?\n(.*?)^```', re.M | re.S)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, tmp_path):
    text, printed = page.read_text(encoding="utf-8"), ""
    (tmp_path / "tournaments").symlink_to(ROOT / "tournaments")
    for language, title, output, code in BLOCK.findall(text):
        if title:
            if 'isolation = "sandbox"' in code:
                needs_sandbox()
            write(tmp_path / title, code)
        elif output:
            assert "\n".join(map(str.rstrip, printed.splitlines())).startswith(code.rstrip("\n"))
        elif language == "python":
            subprocess.run([sys.executable, "-c", code], check=True)
        elif language == "sh":
            for program, *arguments in (shlex.split(line, True) for line in code.splitlines()):
                if program.endswith("arena"):
                    as_typed = page.name == "README.md"
                    arguments += ["--workers", 0] * (arguments[0] == "run" and not as_typed)
                    printed = cli(*arguments, fresh=as_typed).stdout
                else:
                    assert (ROOT / program).is_file()
    for file, heading in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        target = page.parent / (file or page.name)
        assert target.exists()
        if heading:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert heading in [words.lower().replace(" ", "-") for words in headings]


def test_every_key_and_player_is_documented():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    models = arena.Tournament, EntryKeys, arena.Blotto, arena.HideAndSeek, arena.Paths, arena.Sheet
    words = {key for model in models for key in model.file_keys()} - {"game", "players"}
    assert [
        w for w in [*words, *registry.installed(registry.PLAYERS)] if f"`{w}`" not in text
    ] == []


def test_every_public_name_exists():
    assert all(getattr(arena, name) for name in arena.__all__)


@pytest.mark.parametrize("file", sorted(ROOT.glob("tournaments/**/*.toml")), ids=lambda f: f.stem)
def test_shipped_tournaments_pass_check(file):
    assert "is valid" in cli("check", file).stdout


def test_the_readme_links_every_page_and_its_games_score_as_it_says():
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in text] == []
    blotto = {"kind": "blotto", "troops": 10, "battlefields": 3}
    seek = {"kind": "hide-and-seek", "locations": 4, "moves": 3, "reach": 1}
    for game, roles, actions, score in (
        (blotto, arena.Blotto.roles, ([5, 5, 0], [4, 3, 3]), 2 / 3),
        (seek, arena.HideAndSeek.roles, ([0, 1, 2], [0, 0, 1, 0]), 1 / 3),
    ):
        players = [
            {"name": role, "type": "fixed", "role": role, "action": action}
            for role, action in zip(roles, actions, strict=True)
        ]
        assert play(players, game, rounds=1).matches[0]["score"] == pytest.approx(score)
