import pytest

from arena.results.privacy import Privacy


@pytest.mark.parametrize(
    ("text", "public"),
    [
        ('File "/srv/my term/class/a/bot.py", line 3', 'File "class/a/bot.py", line 3'),
        ("in /srv/my term: no", "in .: no"),
        ("/srv/my term2/bot.py", "…/bot.py"),
        ("/srv/my term/.venv/lib/site-packages/numpy/x.py", "…/numpy/x.py"),
        ('File "/opt/My Python/site-packages/numpy/x.py"', 'File "…/numpy/x.py"'),
        ("read /home/ann/My Class/data.csv and stopped", "read …/data.csv and stopped"),
        ("cwd=/home/ann, PATH=/a/b:/c/d", "cwd=…/, PATH=…/:…/"),
        ("/home/ann/Class (2026)/data.csv", "…/data.csv"),
        ('type = "~/bots/mine.py:Bot"', 'type = "…/mine.py:Bot"'),
        ('from = "../../ann/all.csv"', 'from = "…/all.csv"'),
        (r"C:\Users\ann\bot.py file:///home/ann/x.txt", "…/bot.py …/x.txt"),
        ("al@example.org beat sal@example.org", "al@example.org beat [e-mail address]"),
        ("/u/ann/bot forfeited", None),
        ("wins /total = 7/10 so switch", None),
        ("wins /total=7/10, 'wins /n' or '/help'", None),
        ("[bold]plan[/bold] won 3/4 of rounds [b][i]x[/i][/b]", None),
        ("wins /games and/or points", None),
        ("/home/ann/bot won 3/4 of rounds", "…/ won 3/4 of rounds"),
        ("/home/ann/w.npy took many ms/round", "…/w.npy took many ms/round"),
        ("[/home/ann/Term 2/3/w.npy] /My Disk/ann/w.npy", "[…/w.npy] …/w.npy"),
        ("/home/ann.lee smith/secret/w.npy", "…/w.npy"),
        ("loading /home/alice smith/secret project/w.npy", "loading …/w.npy"),
        ('1/2/3, a / b, "class/*/bot.py", </b></i>, https://example.org/a/b, x @ y.T', None),
    ],
)
def test_paths_and_addresses_are_hidden_but_other_text_is_unchanged(text, public):
    names = [{"name": "al@example.org"}, {"name": "/u/ann/bot"}]
    privacy = Privacy({"file": "/srv/my term/t.toml", "entries": names})
    assert privacy(text) == (public or text)
    assert privacy.name("replay (file=/home/ann/a.csv)") == "replay (file=…/a.csv)"
