"""An entry with a `command`: its keys, its files, and when its matches are played again."""

import os
import zipfile

import pytest

import arena
from arena.bots.contestants import program_protocol
from arena.bots.contestants.program_protocol import ProgramKeys
from arena.bots.files.policies import policy_for
from arena.bots.files.program_files import ProgramFiles
from arena.bots.files.program_hints import backslash_hint, failure_hints
from arena.engine.planning.planner import make_plan
from tests.helpers import BLOTTO, EVEN, needs_sandbox, row_of, tournament_file, write
from tests.helpers.programs import shell_program


def files_of(folder, command, *, own=False, sandboxed=False, **keys):
    keys = ProgramKeys(command=command, **keys)
    program = ProgramFiles(keys.words, keys.files or (), folder, folder if own else None)
    return policy_for("sandbox" if sandboxed else "process").program_files(program)


def names(files, folder):
    return {file.relative_to(folder).as_posix() for file in files.needed}


def test_in_a_shared_folder_a_program_owns_the_files_that_it_names(tmp_path):
    write(tmp_path / "bot.js", "require('./lib/plan'); log('out.log')")
    write(tmp_path / "lib/plan.js", "read('data.json')")
    for name in (
        "data.json",
        "out.log",
        "rival.js",
        "t.toml",
        "nets/a.bin",
        "Bot.class",
        "Bot$1.class",
    ):
        write(tmp_path / name, "")
    assert names(files_of(tmp_path, "node bot.js"), tmp_path) == {
        "bot.js",
        "lib/plan.js",
        "data.json",
    }
    assert names(files_of(tmp_path, "java Bot --net=nets"), tmp_path) == {
        *("Bot.class", "Bot$1.class", "nets/a.bin")
    }
    sandboxed = files_of(tmp_path, "/usr/bin/env node bot.js", files="*.json", sandboxed=True)
    assert names(sandboxed, tmp_path) == {"bot.js", "data.json"}
    assert sandboxed.readable == sandboxed.needed


def test_a_binary_names_its_data_too(tmp_path):
    (tmp_path / "bot").write_bytes(b"\x7fELF\0\xff\0plan.txt\0")
    write(tmp_path / "plan.txt", "")
    assert names(files_of(tmp_path, "./bot"), tmp_path) == {"bot", "plan.txt"}


@pytest.mark.parametrize("name", ["Bot.js", "bot.js.txt", "old/bot.js"])
def test_the_error_for_a_missing_script_suggests_a_similar_file(tmp_path, name):
    write(tmp_path / name, "")
    with pytest.raises(ValueError, match=f"There is {name}\\. Correct"):
        names(files_of(tmp_path, "node ./bot.js", own=True), tmp_path)


def test_a_path_with_spaces_needs_quotes(tmp_path):
    write(tmp_path / "my own bot/bot.js", "")
    with pytest.raises(ValueError, match=r"in quotes, as in 'my own bot/bot\.js'"):
        names(files_of(tmp_path, "node my own bot/bot.js 3"), tmp_path)
    assert names(files_of(tmp_path, "node 'my own bot/bot.js' 3"), tmp_path)


def test_the_error_for_a_program_given_as_python_suggests_a_program_entry(tmp_path):
    with pytest.raises(arena.InputError, match=r'not a tournament file.*type = "program"'):
        arena.run(write(tmp_path / "bot.js", "// mine"), workers=0)
    with pytest.raises(arena.InputError, match=r'not Python.*type = "program"'):
        arena.run(tournament_file(tmp_path, [{"type": "bot.js"}, EVEN]), workers=0)
    with pytest.raises(arena.InputError, match="enter each version"):
        arena.compare(tournament_file(tmp_path, [EVEN]), "new.js", "old.js", workers=0)


def test_a_source_that_is_newer_than_its_build_is_found(tmp_path):
    built, source = write(tmp_path / "bot", ""), write(tmp_path / "bot.c", "")
    assert list(ProgramFiles(["./bot"], (), tmp_path, None).outdated_builds()) == []
    os.utime(built, (0, 0))
    assert list(ProgramFiles(["./bot"], (), tmp_path, None).outdated_builds()) == [(source, built)]


@pytest.mark.parametrize(
    ("command", "own", "edited", "stale"),
    [
        *(("./bot", False, name, "bot") for name in ("bot.h", "plan.h", "plan.c", "lib/deep.hpp")),
        *(("./bot", False, name, None) for name in ("rival.c", "notes.txt")),
        ("./bot", True, "src/main.rs", "bot"),
        ("./bot", True, "check.c", None),
        ("./script", True, "plan.h", None),
        ("java Main", False, "Helper.java", "Helper.class"),
        ("java -cp lib.jar Main.java", True, "Main.java", None),
    ],
)
def test_any_source_of_a_binary_can_outdate_it(tmp_path, command, own, edited, stale):
    files = {"bot.c": '#include "plan.h"', "plan.h": '#include "lib/deep.hpp"'}
    files |= {"Main.java": "new Helper()", "script": "#!/bin/sh", edited: ""} | files
    files |= dict.fromkeys(["bot", "check", "Main.class", "Helper.class", "lib.jar"], "\0")
    for name, text in files.items():
        os.utime(write(tmp_path / name, text), (0, 100 if name == edited else 0))
    program = ProgramFiles(command.split(), (), tmp_path, tmp_path if own else None)
    expected = [(tmp_path / edited, tmp_path / stale)] if stale else []
    assert list(program.outdated_builds()) == expected


def test_windows_keeps_the_backslashes_of_a_command(monkeypatch):
    command = r'.\bin\bot.exe "my nets\a.bin" #1'
    assert ProgramKeys(command=command).words == [".binbot.exe", r"my nets\a.bin", "#1"]
    monkeypatch.setattr(program_protocol, "IS_POSIX", False)
    assert ProgramKeys(command=command).words == [r".\bin\bot.exe", r"my nets\a.bin", "#1"]


def test_only_a_backslash_that_separates_folders_gets_a_hint():
    assert all(map(backslash_hint, [r".\bot", r"node ..\bot.js", ".\bin\bot.exe"]))
    assert not any(map(backslash_hint, ["./bot", r"node my\ bot.js"]))


@pytest.mark.parametrize(
    ("command", "name", "content", "hint"),
    [
        ("sh run", "run", b"read line\r\n", "run has Windows line ends"),
        ("./run", "run", b"#!/bin/bash\nread line\r\n", "run has Windows line ends"),
        ("./bot.py", "bot.py", b"#!/usr/bin/env python3\r\n", "bot.py has Windows line ends"),
        ("make play", "inner.sh", b"read line\r\n", "inner.sh has Windows line ends"),
        ("./bot.py", "bot.py", b"\xef\xbb\xbf#!/bin/python\n", "starts with a byte order mark"),
        (r"java -cp out\classes Bot", "out/classes/Bot.class", b"", "write / instead"),
        ("python3 bot.py", "bot.py", b"#!/usr/bin/env python3\r\n", None),
        ("./bot.py", "bot.py", b"#!/bin/python\nimport sys\r\n", None),
        (r"sh bot.sh 'a\n'", "bot.sh", b"read line\n", None),
    ],
)
def test_habits_of_windows_are_found(tmp_path, command, name, content, hint):
    file = write(tmp_path / name, "")
    file.write_bytes(content)
    program = ProgramFiles(ProgramKeys(command=command).words, (), tmp_path, tmp_path)
    found = [hint in text for text in failure_hints(command, program, [file])]
    assert found == ([True] if hint else [])


@pytest.mark.processes
@pytest.mark.parametrize(
    ("keys", "help"),
    [
        ({}, "command: This key is missing"),
        ({"command": ["node", "bot.js"]}, "should be one line of text"),
        ({"command": "sh 'bot.sh"}, "no closing quotation"),
        ({"command": "sh bot.sh 2> log"}, 'no shell runs it, so "2>"'),
        ({"command": "A=1 sh bot.sh"}, 'no shell runs it, so "A="'),
        ({"command": "sh bots.sh"}, 'no file "bots.sh"'),
        ({"command": "nodd bot.sh"}, 'line 9: players.0..command: The command "nodd" is not'),
        ({"command": "./bot"}, "Has it been built"),
        ({"command": "./bot.sh"}, "chmod"),
        ({"command": r".\bin\bot.exe"}, "write / instead"),
        ({"command": r"sh .\bot.sh"}, "write / instead"),
        ({"command": "sh bot.sh", "folder": "nowhere"}, "There is no folder"),
        ({"command": "sh bot.sh", "files": "*.bin"}, "matches nothing"),
        ({"command": "sh bot.sh", "foldr": "."}, 'This key is unknown. Did you mean "folder"'),
    ],
)
def test_a_wrong_entry_is_explained(tmp_path, keys, help):
    write(tmp_path / "bot.sh", "")
    with pytest.raises(arena.InputError, match=help):
        arena.run(tournament_file(tmp_path, [{"type": "program"} | keys, EVEN]), workers=0)


@pytest.mark.processes
def test_a_variable_that_the_sandbox_withholds_is_named(tmp_path, monkeypatch):
    needs_sandbox()
    for name in ("MODEL_NAME", "MY_API_KEY", "UNUSED"):
        monkeypatch.setenv(name, "made-up-value")
    act = "echo '[2, 2, 2]' # $MODEL_NAME $MY_API_KEY $HOME $NOT_SET"
    entry = shell_program(tmp_path, "ann", act, environment=["MODEL_NAME"])
    (tmp_path / "ann/compiled").write_bytes(b"\0UNUSED\0")
    tournament = arena.Tournament(game=BLOTTO, players=[entry, EVEN], isolation="sandbox")
    with make_plan(tournament) as plan:
        assert "ann mentions MY_API_KEY, which the sandbox" in " ".join(map(str, plan.notes))


@pytest.mark.processes
def test_editing_a_file_that_a_program_depends_on_changes_its_key(tmp_path, monkeypatch):
    entry = shell_program(tmp_path, "ann", "cat ../$MODEL_NAME/plan # or ../common.txt")

    def digest(**keys):
        with make_plan(arena.Tournament(game=BLOTTO, players=[entry | keys, EVEN])) as plan:
            return plan.entries[0].digest(plan.folder)

    seen = [digest()]
    for unrelated in ("other.txt", "ann/debug.log"):
        write(tmp_path / unrelated, "1")
    assert digest() == seen[0]
    for file in ("ann/deep/weights", "common.txt"):
        write(tmp_path / file, "1")
        seen.append(digest())
    monkeypatch.setenv("MODEL_NAME", "large")
    seen += [digest(), digest(command="sh bot.sh 1"), digest(options={"depth": 1})]
    assert len(set(seen)) == len(seen)


@pytest.mark.processes
def test_an_edit_replays_its_matches_and_untracked_reads_get_a_note(tmp_path):
    file = tournament_file(tmp_path, [{"type": "program", "command": "sh a.sh"}, EVEN], rounds=2)
    for action, score in (([0, 3, 3], 5 / 6), ([6, 0, 0], 1 / 6)):
        write(tmp_path / "a.sh", f"read start; while read line; do echo '{action}'; done")
        results = arena.run(file, workers=0, out="out", quiet=True)
        assert row_of(results.leaderboard, "a")["score"] == pytest.approx(score)
        assert [note.partition(",")[0] for note in results.notes] == [
            'Arena cannot see what "sh a.sh" reads'
        ]


@pytest.mark.processes
def test_a_command_runs_in_each_students_folder(tmp_path):
    needs_sandbox()
    script = "#!/bin/sh\nread start; while read line; do cat plan; done"
    with zipfile.ZipFile(tmp_path / "class.zip", "w") as download:
        for folder, plan in (("ann", [0, 3, 3]), ("bo/homework", [2, 2, 2])):
            download.writestr(f"{folder}/bot", script)
            download.writestr(f"{folder}/plan", f"{plan}\n")
        download.writestr("cy/essay.txt", "")
    entry = {"type": "submissions", "from": "class.zip", "command": "./bot", "on_invalid": "skip"}
    file = tournament_file(tmp_path, [entry], rounds=2, isolation="sandbox")
    results = arena.run(file, workers=0, quiet=True)
    assert [(row["player"], row["score"]) for row in results.leaderboard] == [
        ("ann", pytest.approx(5 / 6)),
        ("bo", pytest.approx(1 / 6)),
    ]
    assert 'no file "./bot"' in row_of(results.table("entrants"), "cy")["reason"]
