"""Stages that make no sense are refused, with the place and the reason."""

import pytest

import arena
from arena.engine.planning.planner import make_plan
from tests.helpers import BLOTTO, EVEN, SEEK, write

FIVE = [{"name": name, "type": "uniform"} for name in "abcde"]
ROLES = [entry | {"role": "learner" if at < 3 else "adversary"} for at, entry in enumerate(FIVE)]
KNOCKOUT, SWISS = {"format": "knockout"}, {"format": "swiss", "opponents": 2}


@pytest.mark.parametrize(
    ("stages", "keys", "told"),
    [
        ({"name": "x"}, {}, r"Begin each table with \[\[stages\]\]"),
        (["groups"], {}, r"stages\[0\]: Each stage should be a table"),
        ([{"advnce": 2}], {}, 'advnce: This key is unknown. Did you mean "advance"'),
        ([{"format": "knock out"}], {}, 'Did you mean "knockout"'),
        ([{"name": "a"}, {"name": "A"}], {}, r"stages\[1\].name: Two stages are called"),
        ([{"advance": 2}], {}, "advance: No stage follows"),
        ([{"advance": 1}, {}], {}, r"stages\[1\]: Only 1 entry would play"),
        ([{"advance": 6}, {}], {}, "advance: This is 6, but this stage has only 5 entries"),
        ([{"groups": 2, "advance": 4}, {}], {}, "the largest group has only 3 entries"),
        ([{"groups": 3}], {}, "groups: Each group needs two .* 5 entries. Use at most 2 groups"),
        ([{"format": "swiss"}], {}, "opponents: A Swiss stage needs this key"),
        ([SWISS | {"opponents": 6}], {}, "5 entries have all met after 5 rounds"),
        ([{"opponents": 2}], {}, "opponents: This key is for Swiss stages"),
        ([SWISS | {"groups": 2}], {}, "groups: Only a round robin has groups"),
        ([KNOCKOUT, {}], {}, "advance: This should be 2, 4, 8"),
        ([KNOCKOUT | {"advance": 3}, {}], {}, "advance: This should be 2, 4, 8"),
        ([KNOCKOUT | {"advance": 8}, {}], {}, "would knock out none"),
        ([KNOCKOUT], {"self_play": True}, "self_play: Self-play is for round robins"),
        ([KNOCKOUT], {"players": ROLES}, "these entries have roles"),
        ([SWISS], {"players": ROLES}, "these entries have roles"),
        ([{"groups": 3}], {"players": ROLES}, "Each group needs both roles"),
        ([{"rank_by": "wins"}], {"game": SEEK}, r"stages\[0\].rank_by: .* no winner"),
        ([{}], {"rounds": [1, 2]}, "Stages cannot be swept"),
        ([{}], {"settings": [{"troops": 7}]}, "Stages cannot be swept"),
        ([{"game": {"troops": [6, 7]}}], {}, r"stages\[0\].game: Stages cannot be swept"),
        ([{"game": {"kind": "paths"}}], {}, "All stages play one kind of game"),
        ([{"game": 3}], {}, r"headed \[stages.game\]"),
        ([{"game": {"battlefields": 4}}], {}, r"stages\[0\].game"),
        (
            [{}, {"name": "b", "game": {"troops": 7}}],
            {"players": [*FIVE, EVEN]},
            'not 7, in the stage "b"',
        ),
        ([{"points": {"win": -1}}], {}, r"stages\[0\].points: A win must"),
    ],
)
def test_refusals(stages, keys, told):
    with pytest.raises(arena.InputError, match=told):
        make_plan(arena.Tournament(**{"game": BLOTTO, "players": FIVE, "stages": stages} | keys))


@pytest.mark.parametrize(
    ("own", "of_game", "told"),
    [
        ("rounds = 0", "", r"line 9: stages\[1\].rounds"),
        ("", "troops = -1", r"line 11: stages\[1\].game.troops"),
    ],
)
def test_a_mistake_has_its_line(tmp_path, own, of_game, told):
    text = f"""
        players = ["uniform", "proportional"]
        [game]
        kind = "blotto"
        troops = 6
        battlefields = 3
        [[stages]]
        rounds = 5
        [[stages]]
        {own}
        [stages.game]
        {of_game}
    """
    with pytest.raises(arena.InputError, match=told):
        make_plan(arena.load(write(tmp_path / "t.toml", text)))


def test_a_row_must_be_legal_in_every_stage(tmp_path):
    write(tmp_path / "e.csv", "Name,A,B,C\nann,2,2,2\nbo,0,3,3\ncy,6,0,0\n")
    players = [{"type": "fixed", "from": str(tmp_path / "e.csv"), "on_invalid": "skip"}]
    stages = [{}, {"game": {"max_troops": 3}}]
    with make_plan(arena.Tournament(game=BLOTTO, players=players, stages=stages)) as plan:
        assert [entry.name for entry in plan.entries] == ["ann", "bo"]
        assert "e.csv: These rows are left out, as they are not legal in every stage: cy." in map(
            str, plan.notes
        )
