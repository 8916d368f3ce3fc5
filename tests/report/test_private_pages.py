"""The page that each entrant gets back."""

import html

import pytest

from tests.helpers import EVEN, cli, tournament_file
from tests.helpers.downloads import function, save

pytestmark = pytest.mark.processes


def test_each_page_has_its_own_code_and_log_and_nobody_elses(tmp_path):
    files = {
        "ann/bot.py": "print('<b>ann_printed')\ndef observe(): pass\n" + function([0, 3, 3]),
        "Ann/bot.py": "print('bo_printed')\n" + function("bo_code"),
        "<cy>/bot.py": "def act(cy_code:",
    }
    save(tmp_path / "class.zip", files)
    entry = {"type": "submissions", "from": "class.zip", "on_invalid": "skip"}
    file = tournament_file(tmp_path, [entry, EVEN], rounds=2)
    assert cli("check", file, status=1).stderr.endswith("1 entrant left out: see the notes.\n")
    cli("run", file, "--workers", 0, "--out", "out")
    cli("report", "out", "--each", "pages")
    raw = [page.read_text(encoding="utf-8") for page in (tmp_path / "pages").iterdir()]
    assert len({page.name.lower() for page in (tmp_path / "pages").iterdir()}) == 4
    assert not any(text in page for page in raw for text in ("<b>", "<cy>", str(tmp_path)))
    pages = {page.split("<h1>")[1].split("</h1>")[0]: page for page in map(html.unescape, raw)}
    own = {
        "ann": ["<b>ann_printed", "observe is never called", "<strong>0.9167</strong>"],
        "Ann": ["bo_printed", "return bo_code", "forfeited 2 matches"],
        "<cy>": ["SyntaxError", "cy_code"],
    }
    for name, texts in own.items():
        for text in texts:
            assert [who for who, page in pages.items() if text in page] == [name], text
