"""What the public page and the private pages keep from their readers."""

import base64
import gzip
import html
import re
import tomllib
from pathlib import Path

import pytest
from playwright.sync_api import expect

import arena
from arena.cli.results import report
from arena.errors import NoteKind, NoteRecord
from arena.report.page.aliases import Aliases
from arena.report.page.contents import Contents
from arena.report.page.private import write_private_pages
from arena.report.page.public import public_view, without_comments
from arena.results.results import view_of
from tests.helpers import BLOTTO, EVEN, play, tournament_file
from tests.helpers.downloads import function, save
from tests.report.pages import opened, visit


def described(names, ids=None, left_out=(), text=""):
    """Return a description of students' entries. Without `ids`, it is as older releases had it."""
    entries = [{"name": n, "digest": n, "type": "bot", "options": {}} for n in names]
    notes = [NoteRecord("", NoteKind.LEFT_OUT, name, "No bot.") for name in left_out]
    people = {"people": [{"entry": n, "id": id} for n, id in zip(names, ids or (), strict=False)]}
    return {"entries": entries, "notes": notes, "text": text} | (people if ids else {})


@pytest.mark.parametrize(
    ("names", "ids", "shown"),
    [
        (["Ann (al)", "ann (7)", "Bo"], None, ["Ann (1)", "ann (1)", "Bo"]),
        (["Ann (al)", "Ann (7)", "Ann"], ["al", "7", "8"], ["Ann (2)", "Ann (1)", "Ann"]),
        (
            ["c: Ann (7) (eta=1)", "c: Ann (8) (eta=1)"],
            None,
            [f"c: Ann ({n}) (eta=1)" for n in "12"],
        ),
        (
            ["alee", "bwu", "Cy Roy"],
            ["alee", "bwu", "croy"],
            ["Student (1)", "Student (2)", "Cy Roy"],
        ),
        (["s1234567", "Bo_7654321", "cy@uni.example"], None, ["Student (2)", "Bo", "Student (1)"]),
        (["Bo 1234567", "Student", "s12345"], None, ["Bo", "Student", "Student (1)"]),
        (["Team 12 (rounds=100000)", "Jo (Joanna) Li"], None, None),
        (
            ["Ann (7)", "hedge (fast)", "hedge (slow)"],
            ["7"],
            ["Ann", "hedge (fast)", "hedge (slow)"],
        ),
    ],
)
def test_a_name_loses_its_id_and_stays_unique(names, ids, shown):
    assert list(map(Aliases(described(names, ids)).of, names)) == (shown or names)


def test_older_results_hide_a_left_out_namesake_and_keep_the_organisers_names():
    names = ["Ann (al)", "hedge (fast)", "hedge (slow)"]
    text = "name = \"hedge (fast)\"\nname = 'hedge (slow)'"
    aliases = Aliases(described(names, left_out=["Ann (xy)"], text=text))
    assert list(map(aliases.of, [*names, "Ann (xy)"])) == ["Ann (1)", *names[1:], "Ann (2)"]
    log = "--- against Ann (al), repetition 0\nhi\n--- against Bo (gone), repetition 1, setting 2\n"
    assert aliases.in_log(log) == (
        "--- against Ann (1), repetition 0\nhi\n"
        "--- against an earlier entry, repetition 1, setting 2\n"
    )


def test_comments_go_and_every_value_stays():
    text = "\n".join(
        [
            "# SECRET isn't \"closed",
            'a = "x # y \\" # z"  # SECRET',
            "b = 'c:\\' # SECRET 'quoted'",
            'c = """one "#" \\"""',
            '# two"""" # SECRET',
            "d = '''it's",
            "# three''''' # SECRET",
            "e = [ # SECRET",
            "  '', \"\", # SECRET",
            "]",
            "['#']#SECRET",
        ]
    )
    for lines in (text, text.replace("\n", "\r\n")):
        stripped = without_comments(lines)
        assert "SECRET" not in stripped and tomllib.loads(stripped) == tomllib.loads(lines)


def test_a_private_page_lists_opponents_by_name_whatever_their_ranks():
    actions = {"Ann": [6, 0, 0], "Bo": [2, 2, 2], "Cy": [0, 2, 4], "Di": [3, 3, 0]}
    results = play([{"name": n, "type": "fixed", "action": a} for n, a in actions.items()])
    assert [row["player"] for row in results.leaderboard] == ["Cy", "Bo", "Di", "Ann"]
    write_private_pages(view_of(results), Path())
    page = Path("Bo.html").read_text(encoding="utf-8")
    assert re.findall(r'<td class="word">(\w+)', page) == ["Ann", "Cy", "Di"]


def everything_in(file):
    """Return a page's text, followed by its compressed data."""
    text = file.read_text(encoding="utf-8")
    packed = re.findall(r'const PACKED = "(.*?)"', text)
    return html.unescape(text) + "".join(
        gzip.decompress(base64.b64decode(p)).decode() for p in packed
    )


@pytest.mark.usefixtures("blank_pictures")
@pytest.mark.parametrize(
    "keys",
    [
        {"stages": [{"name": "cup", "format": "knockout", "seeds": ["dnoel"]}]},
        {"stages": [{"name": "a", "groups": 2, "advance": 1}, {"name": "b", "format": "knockout"}]},
        {"rounds": [1, 2]},
    ],
)
def test_no_shared_page_of_an_event_or_a_partial_sweep_has_a_user_name(keys):
    users = "alee", "bwux", "croy", "dnoel"
    players = [{"name": user, "type": "fixed", "action": [2, 2, 2]} for user in users]
    view = view_of(play(players, BLOTTO, **keys))
    view.description["people"] = [{"entry": u, "name": u, "id": u, "late": None} for u in users]
    if "rounds" in keys:
        view.description["match_count"] += 1
    Path("public.html").write_text(Contents(public_view(view), is_public=True).html(), "utf-8")
    public = everything_in(Path("public.html"))
    assert "Student (4)" in public and ("results are partial" in public) == ("rounds" in keys)
    assert [user for user in users if user in public] == []
    for page in write_private_pages(view, Path("each")):
        assert [user for user in users if user in everything_in(page)] == [page.stem]


IDS = "alee", "annl", "bwu", "croy", "dnoreceipt"


@pytest.fixture
def class_results():
    """Play a class with namesakes, logs, forfeits and a refusal, from a file with a comment."""
    bots = {
        "alee": ("Ann Lee", "def act(seat, history):\n    print('PRINTED')\n    return [1, 2, 3]"),
        "annl": ("Ann Lee", function([0, 3, 3])),
        "bwu": ("Bo Wu", "def act(seat, history):\n    print('mine')\n    return SOURCE"),
        "croy": ("Cy Roy", "def act(BROKEN:"),
        "dnoreceipt": (None, function([0, 0, 6])),
    }
    for user, (name, code) in bots.items():
        stem = f"HW3_{user}_attempt_2025-03-01-09-30-00"
        receipt = {f"{stem}.txt": f"Name: {name} ({user})\n"} if name else {}
        save(Path("download"), {f"{stem}_bot.py": code} | receipt)
    entry = {"type": "submissions", "from": "download", "on_invalid": "skip"}
    file = tournament_file(Path(), [entry, EVEN], rounds=2, seed=987123)
    file.write_text(f"# COMMENT\n{file.read_text()}")
    return arena.run(file, "out", workers=0, quiet=True)


@pytest.mark.processes
@pytest.mark.usefixtures("few_panels")
def test_the_public_page_and_its_figures_have_no_id_log_error_or_file(class_results):
    report(Path("out"), None, ["svg"], public=True)
    figures = list(Path("out/figures").iterdir())
    public = "".join(map(everything_in, [Path("out/report.html"), *figures]))
    assert "Ann Lee (1)" in Path("out/figures/head-to-head.svg").read_text(encoding="utf-8")
    assert all(text in public for text in ("Ann Lee (2)", "Bo Wu forfeited", "Cy Roy"))
    secrets = "(alee)", "annl", "dnoreceipt", "PRINTED", "SOURCE", "NameError", "BROKEN", "987123"
    secrets += "on_invalid", "t.toml"
    assert [text for text in (*secrets, *IDS, "COMMENT") if text in public] == []
    whole = everything_in(arena.write_report(class_results, "whole.html")[0])
    assert [text for text in secrets if text not in whole] == [] and "COMMENT" not in whole


@pytest.mark.processes
@pytest.mark.parametrize("lists_people", [True, False])
def test_a_private_page_has_no_id_but_its_own(class_results, lists_people):
    view = view_of(class_results)
    if not lists_people:
        del view.description["people"]
    pages = {page.stem: everything_in(page) for page in write_private_pages(view, Path("each"))}
    # Only the list of people shows that a name without digits is a user name.
    for id in IDS if lists_people else IDS[:-1]:
        assert all(id in name for name, page in pages.items() if id in page), id
    assert "--- against Ann Lee (1)" in pages["Bo Wu"] and "SOURCE" in pages["Bo Wu"]
    assert "Others see this entry as Ann Lee (" in pages["Ann Lee (alee)"]
    assert view.table("leaderboard")  # The store is still open.


@pytest.mark.browser
@pytest.mark.usefixtures("blank_pictures")
def test_the_public_page_shows_each_entry_with_its_true_rank(class_results, browser):
    (file,) = arena.write_report(class_results, Path("report.html").absolute(), public=True)
    page, aliases = opened(browser, file), Aliases(view_of(class_results).description)
    for row in class_results.leaderboard:
        visit(page, aliases.of(row["player"]))
        expect(page.locator("#view .summary")).to_contain_text(f"Rank {row['rank']} of 5")
        expect(page.locator("#view .command")).to_have_count(0)
