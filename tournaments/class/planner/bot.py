import json
from itertools import cycle
from pathlib import Path

from arena import Player


class Planner(Player):
    """Cycles through the allocations in plans.json."""

    def start(self):
        plans = json.loads(Path("plans.json").read_text())
        print(f"loaded {len(plans)} plans")
        self.plans = cycle(plans)

    def act(self):
        return next(self.plans)
