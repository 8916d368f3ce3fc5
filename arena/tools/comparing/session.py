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
    """Progress output with no progress bar, since the number of matches is not known in advance."""

    def advance(self, setting: int, matches: int = 1) -> None:
        """Do nothing, as there is no total to count the matches against."""


class Session(ResultWriter):
    """Plays batches of matches and records them in a tally.

    It is a ResultWriter with a store in memory, so that it echoes what bots print and checks that
    their files reached the workers.
    """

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
        self._tally, files = tally, read_files(plan, is_local=group.is_local) if group else {}
        # Estimate that as many matches remain as have been scheduled so far.
        self._play_once = play_function(
            group, plan, files, self, progress, lambda: tally.scores.size
        )
        self.given_up: list[MatchResult] = []
        """The attempts at a match that ended because a player was unavailable."""
        self.unseeded: set[str] = set()
        """The names of the entries that have drawn from a generator that was made on import."""

    def play(self, repetitions: int) -> None:
        """Play this many more repetitions.

        Raise Unavailable if a match cannot be played, since the others would be a biased sample.
        """
        matches = self._tally.extend(repetitions)
        if play_with_retries(
            self._play_once, iter(matches), len(matches), self._plan, self, self._progress
        ):
            match, forfeit = self.given_up[-1].match, self.given_up[-1].forfeit
            assert forfeit is not None
            name = self._plan.entries[match[1 + forfeit.side]].name
            raise Unavailable(
                f"{name} stayed unavailable, so there is no verdict: {forfeit.cause}\n"
                "Compare again when the player is available."
            )
        self._tally.check_range()

    def keep(self, outcomes: list[Outcome]) -> None:
        """Store the outcomes without their histories, and add each finished match to the tally."""
        super().keep(
            [outcome._replace(result=outcome.result._replace(history=None)) for outcome in outcomes]
        )
        for result, traces in outcomes:
            for side, trace in traces.items():
                if trace.generators:
                    self.unseeded.add(self._plan.entries[result.match.entry_on(side)].name)
            if result.is_outage:
                self.given_up.append(result)
            else:
                self._tally.add(result)

    def close(self) -> None:
        self._store.close()
