"""Playing of a comparison's matches, in this process or on workers."""

from pathlib import Path
from time import time_ns
from typing import TYPE_CHECKING

from arena.engine.config.tournament import Tournament
from arena.engine.describe import describe
from arena.engine.matches.play import Outcome
from arena.engine.planning.plan import Plan
from arena.engine.playing import play_function, play_with_retries
from arena.engine.progress import Progress
from arena.engine.result_writer import ResultWriter
from arena.engine.revisions import Revisions
from arena.engine.workers.job import read_files
from arena.errors import Unavailable
from arena.results.store import database
from arena.results.store.records import MatchResult
from arena.results.store.store import Store
from arena.tools.comparing.tally import Tally

if TYPE_CHECKING:
    from arena.engine.workers.group import WorkerGroup


class OpenEndedProgress(Progress):
    """Nobody knows how many matches there will be, so it has no bar."""

    def advance(self, setting: int, matches: int = 1) -> None:
        pass


class Session(ResultWriter):
    """As a writer it echoes the bots' prints, and checks that their files reached the workers."""

    def __init__(
        self,
        tournament: Tournament,
        plan: Plan,
        tally: Tally,
        group: "WorkerGroup | None",
        progress: OpenEndedProgress,
    ) -> None:
        store = Store(database.in_memory(), Path(database.FILE_NAME))
        revisions = Revisions(plan, store, time_ns())
        store.adopt(describe(tournament, plan, {}))
        super().__init__(plan, store, revisions, progress)
        self._tally, files = tally, read_files(plan) if group else {}
        # A guess at the matches still to come: as many again.
        self._play_once = play_function(
            group, plan, files, self, progress, lambda: tally.scores.size
        )
        self.given_up: list[MatchResult] = []
        """The tries in which a player was unavailable."""

    def play(self, repetitions: int) -> None:
        """Raises Unavailable if a match stays unplayed, as the rest would be a biased sample."""
        matches = self._tally.extend(repetitions)
        if play_with_retries(
            self._play_once, iter(matches), len(matches), self._plan, self, self._progress
        ):
            match, forfeit = self.given_up[-1].match, self.given_up[-1].forfeit
            assert forfeit is not None
            name = self._plan.entries[match[1 + forfeit.side]].name
            raise Unavailable(
                f"{name} stayed unavailable, so there is no verdict: {forfeit.cause}\n"
                "Compare again once it is back."
            )
        self._tally.check_range()

    def keep(self, outcomes: list[Outcome]) -> None:
        super().keep(
            [each._replace(result=each.result._replace(history=None)) for each in outcomes]
        )
        for result, _ in outcomes:
            if result.is_outage:
                self.given_up.append(result)
            else:
                self._tally.add(result)

    def close(self) -> None:
        self._store.close()
