"""The report's first screen: the podium, the rules, the notices and who took each battlefield."""

from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

import arena
from arena.engine.schedule import Schedule
from arena.report.figures.heat_maps import shades
from arena.report.page import rules
from arena.report.page.notices import notices
from arena.report.page.podium import podiums
from arena.report.page.private import write_private_pages
from arena.report.page.scale import Scale
from arena.results.results import view_of
from tests.helpers import BLOTTO, SEEK, play, write
from tests.report.pages import visit

# With values 1, 2 and 3, ann beats bo by 4 to 2, bo beats cy by 5 to 1, and cy draws with ann.
FIELD = {"ann": [1, 1, 4], "bo": [0, 3, 3], "cy": [2, 2, 2]}


def fixed(field):
    return [{"name": name, "type": "fixed", "action": action} for name, action in field.items()]


def podiums_of(players, game=BLOTTO, **keys):
    view = view_of(play(players, game, **{"rounds": 1, "repetitions": 1} | keys))
    return podiums(view, view.standings[-1], [e["name"] for e in view.entries], Scale.of(view))


def rules_of(players, game=BLOTTO, **keys):
    view = view_of(play(players, game, **{"rounds": 1} | keys))
    return " ".join(text for _, text in rules.overview(view, view.standings[0], Scale.of(view)))


def test_a_winner_has_its_results_in_the_contests_points():
    (podium,) = podiums_of(fixed(FIELD), rank_by="wins")
    assert (podium.headline, podium.remarks) == ("ann wins", [])
    assert [" · ".join(step.named[0][1]) for step in podium.steps] == [
        "won 1, drew 1 · score 3.500",
        "won 1, lost 1 · score 3.500",
        "drew 1, lost 1 · score 2.000",
    ]


def test_a_tie_is_shared_or_its_tie_break_is_named():
    (shared,) = podiums_of(fixed(FIELD))
    assert shared.headline == "ann and bo share first place"
    assert [(step.rank, step.size) for step in shared.steps] == [(1, 2), (3, 1)]
    (broken,) = podiums_of(fixed(FIELD), tie_breaks=["head-to-head"])
    assert broken.headline == "ann wins"
    assert "tie-break decided it: results against each other" in broken.remarks[0]
    assert [step.tie_break for step in broken.steps] == ["head-to-head", "head-to-head", None]


@pytest.mark.parametrize(
    ("repetitions", "headline", "remark"),
    [(1, "wins", "effect of chance is unknown"), (4, "comes first", "may be due to chance")],
)
def test_the_podium_warns_of_a_lead_that_may_be_due_to_chance(repetitions, headline, remark):
    twins = [{"name": name, "type": "uniform"} for name in "ab"]
    (podium,) = podiums_of(twins, rounds=25, repetitions=repetitions)
    assert podium.headline.endswith(headline) and remark in podium.remarks[0]


def test_nobody_wins_an_unfinished_event(monkeypatch):
    monkeypatch.setattr(Schedule, "advance", lambda _: False)
    stages = [{"advance": 2}, {"format": "knockout"}]
    with pytest.warns(UserWarning, match="partial"):
        (podium,) = podiums_of(fixed(FIELD), rank_by="wins", stages=stages)
    assert podium.headline == "ann leads so far"
    assert podium.remarks == ["Only 3 of 4 matches are played, so this may change."]


def test_the_podium_mentions_a_tied_final_and_a_sweeps_other_winners():
    twins = fixed({"ann": [2, 2, 2], "bo": [2, 2, 2]})
    (final,) = podiums_of(twins, stages=[{"format": "knockout"}])
    assert final.remarks[0].endswith("was tied, and went to the higher seed.")
    game = BLOTTO | {"values": [[1, 2, 9], [1, 9, 2]]}
    (swept,) = podiums_of(fixed({name: FIELD[name] for name in ("ann", "bo")}), game)
    assert swept.headline == "bo wins" and "values" in swept.scope
    assert swept.remarks == ["First place is different in 1 of the 2 settings."]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, ["6 troops over 3 battlefields, worth 1, 2 and 3 points", "splits", "out of 6"]),
        ({"ties": "nobody", "max_troops": 4}, ["nobody scores for a tie", "At most 4"]),
        ({"win_by": "lottery", "spend_all": False}, ["by lottery", "up to 6 troops"]),
        ({"payoff": "winner"}, ["takes the whole round", "share of the rounds won"]),
        ({"values": "random"}, ["drawn anew each round", "share of the points"]),
    ],
)
def test_the_rules_on_the_page_reflect_the_games_keys(keys, words):
    reported = rules_of(fixed(FIELD), BLOTTO | keys)
    assert [word for word in words if word not in reported] == []


class Reversed(arena.Blotto):
    def loss_tables(self, first, second, rng):
        return tuple(table[:, ::-1].copy() for table in super().loss_tables(first, second, rng))


def test_other_games_are_not_given_blottos_rules():
    reported = rules_of(fixed(FIELD), Reversed(troops=6, battlefields=3))
    assert "Reversed, which has rules of its own" in reported
    assert "more troops" not in reported and "out of" not in reported
    reported = rules_of(["exp3-oe", "drifting"], SEEK)
    assert "Every seeker meets every hider" in reported and "wins the match" not in reported


def test_an_entrant_with_an_extra_answer_is_not_listed_as_left_out():
    write(Path("e.csv"), "name,a,b,c\nAnn,2,2,2\nBo,0,3,3\nCy,5,5,5\nAnn,1,1,4\n")
    entry = {"type": "fixed", "from": "e.csv", "keep": "last", "on_invalid": "skip"}
    reported = notices(view_of(play([entry], rounds=1)))
    assert [[who for _, who in part] for part in (reported.left_out, reported.spare)] == [
        ["Cy"],
        ["Ann"],
    ]


def test_a_private_page_has_the_contests_points_and_a_shared_rank():
    ann, *_ = write_private_pages(view_of(play(fixed(FIELD), rounds=1)), Path("pages"))
    text = ann.read_text(encoding="utf-8")
    assert all(
        part in text for part in ("Rank 1 of 3, shared", "score (of\xa06)", "<td>4.000</td>")
    )


def test_the_narrowest_win_does_not_look_like_a_draw():
    scores, leads = np.array([[0.4, 0.4, 0.4, 1, np.nan]]), np.array([[1e-6, 0, -1e-6, 0.5, 0]])
    ((*cells, unmet),) = shades(scores, leads)
    assert [cell.outcome for cell in cells] == [1, 0, -1, 1] and unmet is None
    win, draw, loss, _ = (np.array([*bytes.fromhex(cell.background[1:])]) for cell in cells)
    assert min(np.abs(win - draw).max(), np.abs(loss - draw).max()) > 50


@pytest.mark.browser
@pytest.mark.usefixtures("blank_pictures")
@pytest.mark.parametrize("keys", [{}, {"ties": "nobody", "head_start": [1, -2, 0]}])
def test_the_battlefields_add_up_to_each_stored_result(keys, open_report):
    players = fixed(FIELD | {"di": [1, 3, 2]})
    for at, player in enumerate(players if keys else ()):
        player["role"] = ("learner", "adversary")[at % 2]
    results = play(players, BLOTTO | keys, rounds=1, repetitions=1)
    page = open_report(results)
    expect(page.get_by_role("button", name="Nash")).to_have_count(0)
    for match in results.matches:
        names = match["player"], match["opponent"]
        points = [f"{round(6 * match[key], 3):g}" for key in ("score", "opponent_score")]
        for step in (1, -1):
            own, other = names[::step]
            visit(page, own, against=other)
            expect(page.locator(".duel thead bdi")).to_have_text([own, other])
            expect(page.locator(".duel tfoot td")).to_have_text(points[::step])
    page.get_by_role("link", name="← Leaderboard").click()
    cell = page.locator(".grid tbody tr").first.locator("td[style]").first
    letter = cell.locator("b").inner_text()
    cell.click()
    verb = {"W": "won", "D": "drew", "L": "lost"}[letter]
    expect(page.locator("#match")).to_contain_text(f"This entry {verb}")
