"""Submissions that are too large to parse, to hold in memory or to upload."""

import random
import tracemalloc
import zipfile
from pathlib import Path

import pytest

import arena
from arena.engine.planning.planner import make_plan
from arena.engine.workers.job import Job, files_to_upload, read_files
from arena.loading.downloads.archives import folder_members
from arena.loading.downloads.unpacking import Unpacker
from arena.loading.plugins.candidates import Candidates
from arena.loading.plugins.dependencies import needed_files
from arena.loading.plugins.source import is_small, syntax_tree
from arena.platforms.paths import under
from tests.helpers import BLOTTO, EVEN, needs_sandbox, play, row_of, write
from tests.helpers.downloads import function, save

BOT = function([2, 2, 2])
TABLE = "TABLE = [\n" + "[2,2,2],\n" * 15_000 + "]\n"
ENTRY = {"type": "submissions", "from": "class", "on_invalid": "skip"}


def planned(tmp_path):
    players = [ENTRY | {"from": str(tmp_path / "class")}, EVEN]
    return make_plan(arena.Tournament(game=BLOTTO, players=players, isolation="none"))


def test_a_file_too_large_to_parse_has_the_same_player_and_files(tmp_path):
    code = (
        "import os; import one\nfrom arena import (\n    Player as P,\n)\n"
        "class Bot(P):\n    def act(self):\n        from two import x\n"
        "        with open(os.path.join('data', 'in.txt')) as file:\n"
        "            open('out.txt', 'w')\n"
    )
    used = {write(tmp_path / name, "") for name in ("one.py", "two.py", "data/in.txt")}
    write(tmp_path / "out.txt", "")
    assert not is_small(TABLE)
    for source in (code, TABLE + code):
        file = write(tmp_path / "bot.py", source)
        assert needed_files(tmp_path, ["bot"], tmp_path) == {file, *used}
        assert Candidates([file]).defines_player(file)
    assert not Candidates([write(file, TABLE)]).may_play(file)


def test_an_encoding_cannot_hide_how_dense_a_file_is(tmp_path):
    file = write(tmp_path / "a.py", "# coding: utf-7\n+" + "AGEAOwBhADsAYQA7" * 100 + "-\n")
    assert len(syntax_tree(file).body) == 300
    assert syntax_tree(file, most_tokens=100).body == []


@pytest.mark.processes
@pytest.mark.parametrize("isolation", ["process", "sandbox"])
def test_a_large_bot_plays_and_one_past_the_limit_is_left_out(tmp_path, monkeypatch, isolation):
    if isolation == "sandbox":
        needs_sandbox()
    monkeypatch.setattr("arena.limits.CODE_PUNCTUATION", 100_000)
    bot = "from table import TABLE\n" + function("TABLE[0]")
    files = {"ann/bot.py": bot, "ann/table.py": TABLE, "bo/bot.py": bot, "bo/table.py": TABLE * 2}
    save(tmp_path / "class", files | {"cy/bot.py": BOT, "cy/unused.py": TABLE * 2})
    table = play([ENTRY, EVEN], rounds=1, isolation=isolation).table("entrants")
    assert [row_of(table, name)["score"] for name in ("ann", "bo", "cy")] == [0.5, None, 0.5]
    assert row_of(table, "bo")["reason"].startswith(
        "table.py, with the bot's other modules, is over"
    )


def test_a_job_leaves_large_files_in_place(tmp_path, monkeypatch):
    monkeypatch.setattr("arena.engine.workers.job._LOCAL_SUBMISSIONS_BYTES", 500)
    monkeypatch.setattr("arena.engine.workers.job.BUNDLE_BYTES", 2500)
    sizes = {"named.bin": 1000, "demo.mp4": 600, "notes.txt": 900, "slides.pdf": 2000}
    files = {f"ann/{name}": "x" * size for name, size in sizes.items()}
    save(tmp_path / "class", files | {"ann/bot.py": "'named.bin'\n" + BOT, "bo/bot.py": BOT})
    with planned(tmp_path) as plan:
        uploaded = {file.name for file in files_to_upload(plan, is_local=False)}
        assert uploaded == {"bot.py", "named.bin", "notes.txt"}
        job = Job.pack(plan, read_files(plan, is_local=True))
        assert {Path(name).name for name in job.files} == {"bot.py"}
        job.unpack(root := str(tmp_path / "root"))
        unpacked = [Path(under(root, name)) for name in job.left_in_place]
        assert {file.name: file.stat().st_size for file in unpacked} == sizes

        monkeypatch.setattr("arena.engine.workers.job.BUNDLE_BYTES", 900)
        with pytest.raises(arena.InputError, match=r"largest files are named\.bin of ann"):
            read_files(plan)


@pytest.mark.parametrize(
    ("method", "count", "size", "reason"),
    [
        (zipfile.ZIP_DEFLATED, 30, 0, r"a\.zip lists far more than the limit"),
        (zipfile.ZIP_DEFLATED, 1, 10_000, r"a\.zip unpacks to more .* largest file is 0\.txt"),
        (zipfile.ZIP_BZIP2, 1, 10_000, r"a\.zip unpacks to more .* largest file is 0\.txt"),
    ],
)
def test_a_zip_is_refused_before_it_expands(tmp_path, monkeypatch, method, count, size, reason):
    monkeypatch.setattr("arena.limits.ZIP_LISTING_BYTES", 1000)
    monkeypatch.setattr("arena.limits.SUBMISSION_BYTES", 5000)
    (folder := tmp_path / "ann").mkdir()
    with zipfile.ZipFile(folder / "a.zip", "w", method) as archive:
        for number in range(count):
            archive.writestr(f"{number}.txt", "x" * size)
    with pytest.raises(ValueError, match=reason):
        Unpacker(tmp_path / "copy").unpack(folder_members(folder))


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_zip_of_any_method_unpacks_whole(tmp_path, method):
    content = random.Random(1).randbytes(5000)
    (folder := tmp_path / "ann").mkdir()
    with zipfile.ZipFile(folder / "a.zip", "w", method) as archive:
        archive.writestr("plan.bin", content)
    unpacked = Unpacker(tmp_path / "copy").unpack(folder_members(folder))
    assert (unpacked / "plan.bin").read_bytes() == content


@pytest.mark.slow
def test_a_zip_that_understates_its_size_is_not_expanded_in_memory(tmp_path):
    (folder := tmp_path / "ann").mkdir()
    # At this level a block of bzip2 holds 5 MB of zeros, so the file has ten blocks.
    with zipfile.ZipFile(folder / "a.zip", "w", zipfile.ZIP_BZIP2, compresslevel=1) as archive:
        archive.writestr("plan.bin", bytes(50_000_000))
        archive.getinfo("plan.bin").file_size = 10
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="it is damaged"):
            Unpacker(tmp_path / "copy").unpack(folder_members(folder))
        assert tracemalloc.get_traced_memory()[1] < 25_000_000
    finally:
        tracemalloc.stop()
