from html.parser import HTMLParser

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient

import arena
from tests.helpers import BLOTTO, EVEN, ROOT, allocations, play, scripted

ODD = '<img src=x onerror="alert(1)"> $x$ &amp;'
SOLVING = "arena.Blotto(troops=9, battlefields=3).solve(7).value"


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, text):
        self.texts.append(text)


def test_names_stay_text_in_html():
    players = [{"name": ODD, "type": scripted([(9, 9, 9)])}, EVEN]
    results = play(players, name=ODD, rounds=2)
    for shown in (results, results.table("head-to-head"), results.table("forfeits")):
        page = Page(shown._repr_html_())
        assert "table" in page.tags and "img" not in page.tags and ODD in page.texts
    assert "it spends 27 troops, not 6" in results._repr_html_()


def test_a_large_table_shows_only_its_first_rows_and_columns():
    players = [{"name": str(a), "type": "fixed", "action": a} for a in allocations(8, 3)]
    table = play(players, BLOTTO | {"troops": 8}, rounds=1).table("head-to-head")
    texts = Page(table._repr_html_()).texts
    assert texts[-1] == "The first 30 of 45 rows. The first 30 of 49 columns."


@pytest.mark.parametrize("quiet", [False, True])
def test_run_explains_forfeits_unless_quiet(quiet, capsys):
    tournament = arena.Tournament(game=BLOTTO, players=[scripted([(1, 2, 2)]), EVEN], rounds=2)
    arena.run(tournament, workers=0, quiet=quiet)
    assert capsys.readouterr().err.count("it spends 5 troops, not 6") == (not quiet)


@pytest.mark.processes
def test_the_example_runs_in_a_kernel(tmp_path, monkeypatch):
    for variable in ("JUPYTER_DATA_DIR", "IPYTHONDIR"):  # The kernel must be this Python.
        monkeypatch.setenv(variable, str(tmp_path))
    monkeypatch.chdir(tmp_path)
    notebook = nbformat.read(ROOT / "docs/how-to/example.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(SOLVING))
    kernel = AsyncKernelManager(transport="ipc", ip="kernel")
    NotebookClient(notebook, kernel, timeout=240).execute(cleanup_kc=True)
    ran, results, evolution, curves, figure, solved = (
        cell.outputs for cell in notebook.cells if cell.cell_type == "code"
    )
    printed = "".join(output.text for output in ran)
    assert "it spends 19 troops, not 20" in printed and "Warning" not in printed
    assert "it spends 19 troops, not 20" in results[0].data["text/html"]
    assert "alpha_rank" in Page(evolution[0].data["text/html"]).texts
    assert "0.30" in curves[0].data["text/html"]
    assert {"image/png", "image/svg+xml"} & set(figure[0].data)
    assert [output.output_type for output in solved] == ["execute_result"]
