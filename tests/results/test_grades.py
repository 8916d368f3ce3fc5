"""The people behind each submission, and the table `grades`."""

import arena
from arena.engine.planning.planner import make_plan
from tests.helpers import BLOTTO, EVEN
from tests.helpers.downloads import function, save

BOT = function([2, 2, 2])
CLASS = {"type": "submissions", "from": "class", "on_invalid": "skip"}


def test_the_plan_records_each_person_whether_or_not_they_play(tmp_path):
    files = {"Ann Lee_48201_assignsubmission_file/bot.py": BOT, "wubo_LATE_1002_5003_a.pdf": ""}
    save(tmp_path / "class", files)
    players = [CLASS | {"name": "hw"}, EVEN]
    with make_plan(arena.Tournament(game=BLOTTO, players=players, isolation="none")) as plan:
        assert plan.people == [
            {"entry": "hw: Ann Lee", "name": "Ann Lee", "id": "48201", "late": None},
            {"entry": "hw: wubo", "name": "wubo", "id": "1002", "late": True},
        ]
