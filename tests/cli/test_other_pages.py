"""`report --each` into a folder that has pages already."""

import arena
from arena.cli.results import report
from tests.helpers import BLOTTO, EVEN


def test_the_page_of_someone_who_has_left_is_named_and_kept(tmp_path, capsys):
    out, pages = tmp_path / "out", tmp_path / "pages"
    for name, warns in (("ann", False), ("ann", False), ("bo", True)):
        tournament = arena.Tournament(game=BLOTTO, players=[EVEN | {"name": name}, EVEN], rounds=1)
        arena.run(tournament, out, workers=0, quiet=True)
        report(out, None, [], pages)
        assert ("for nobody in these results: ann.html." in capsys.readouterr().err) == warns
    assert (pages / "ann.html").is_file()
