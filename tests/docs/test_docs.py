"""The manual's examples run, its links work, and its reference is complete.

Each page's examples run in order, in an empty folder. A block with a title is saved under that
name. Other Python blocks are run, and so are the Arena commands in shell blocks. The last
command's output must begin with the text of a block titled `output`.
"""

import re
import shlex
import subprocess

import pytest
import typer.main

import arena
from arena.bots.contestants.program_protocol import ProgramKeys
from arena.cli.main import app
from arena.engine.config.tournament import EntryKeys, StageKeys
from arena.loading.plugins import registry
from tests.helpers import ROOT, cli, needs, needs_sandbox, play, write
from tests.helpers.forks import forked_script

PAGES = {
    str(page.relative_to(ROOT)): page.read_text(encoding="utf-8")
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))
}
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.M | re.S)
RUNNABLE = re.compile(r"^```(python|sh)$", re.M)
# The language-model agent needs a server, so test_language_model.py checks its tournament.
SHIPPED = sorted(
    {*ROOT.glob("tournaments/**/*.toml")} - {*ROOT.glob("tournaments/language-model/*")}
)


def links(page):
    """Yield the file and the heading that each link of a page points to."""
    for file, heading in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", BLOCK.sub("", PAGES[page])):
        yield ((ROOT / page).parent / file).resolve() if file else ROOT / page, heading


def anchors(file):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", file.read_text(encoding="utf-8")), re.M)
    return [re.sub(r"[^\w -]", "", words).lower().replace(" ", "-") for words in headings]


def pages_with_examples():
    for page, text in PAGES.items():
        if RUNNABLE.search(text):
            is_system = 'command = "node ' in text or "\npdflatex " in text
            yield pytest.param(page, marks=pytest.mark.system if is_system else ())


@pytest.mark.processes
@pytest.mark.parametrize("page", list(pages_with_examples()))
def test_examples_run(page, tmp_path):
    printed = ""
    if 'command = "node ' in PAGES[page]:
        needs("node")
    (tmp_path / "tournaments").symlink_to(ROOT / "tournaments")
    for language, title, code in BLOCK.findall(PAGES[page]):
        if title == "output":
            assert "\n".join(map(str.rstrip, printed.splitlines())).startswith(code.rstrip("\n"))
        elif title:
            if 'isolation = "sandbox"' in code:
                needs_sandbox()
            write(tmp_path / title, code)
        elif language == "python":
            done = forked_script(code)
            assert done.returncode == 0, done.stderr
        elif language == "sh":
            for program, *arguments in (shlex.split(line, True) for line in code.splitlines()):
                if program.endswith("arena"):
                    as_typed = page == "README.md"
                    if arguments[0] in ("run", "compare") and not as_typed:
                        arguments += ["--workers", 0]
                    printed = cli(*arguments, fresh=as_typed).stdout
                elif program == "pdflatex":
                    subprocess.run([needs(program), *arguments], check=True, input=b"")
                else:
                    assert (ROOT / program).is_file()


def test_every_code_block_has_a_form_that_the_site_can_show():
    assert [page for page, text in PAGES.items() if "```" in BLOCK.sub("", text)] == []


def test_links_lead_somewhere():
    broken = [
        (page, file.name, heading)
        for page in PAGES
        for file, heading in links(page)
        if not file.exists() or (heading and heading not in anchors(file))
    ]
    assert broken == []


def test_the_index_lists_every_page():
    indexes = [page for page in PAGES if page.endswith("/index.md")]
    listed = {file for index in ("README.md", *indexes) for file, _ in links(index)}
    assert [page for page in PAGES if page != "README.md" and ROOT / page not in listed] == []


def test_every_key_and_player_is_in_the_reference():
    text = "".join(text for page, text in PAGES.items() if page.startswith("docs/reference/"))
    models = arena.Tournament, EntryKeys, arena.Blotto, arena.HideAndSeek, arena.Paths, arena.Sheet
    models += (arena.Matrix, StageKeys, ProgramKeys)
    keys = {key for model in models for key in model.file_keys()} - {"game", "players"}
    words = [*keys, *registry.installed(registry.PLAYERS)]
    assert [word for word in words if f"`{word}`" not in text] == []


def test_every_command_and_option_is_in_the_reference():
    page = PAGES["docs/reference/commands.md"]
    sections = dict(re.findall(r"^## `(\w+)`\n(.*?)(?=^## |\Z)", page, re.M | re.S))
    commands = typer.main.get_command(app).commands
    assert sections.keys() == commands.keys()
    missing = [
        (name, option)
        for name, command in commands.items()
        for parameter in command.params
        for option in parameter.opts
        if option.startswith("--") and not re.search(f"`{option}[ `]", sections[name])
    ]
    assert missing == []


def test_every_public_name_is_in_the_api_reference():
    listed = re.findall(r"^::: (.*)", "".join(PAGES.values()), re.M)
    names = [f"arena.{name}" for name in arena.__all__ if name != "__version__"]
    assert [name for name in names if name not in listed] == []


def test_every_public_name_exists():
    assert all(getattr(arena, name) for name in arena.__all__)


@pytest.mark.processes
@pytest.mark.parametrize("file", SHIPPED, ids=lambda file: file.stem)
def test_shipped_tournaments_pass_check(file):
    assert "is valid" in cli("check", file).stdout


def test_the_games_score_as_their_rules_say():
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
