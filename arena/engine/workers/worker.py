"""A worker, on Ray or local. It plays matches in a child process, and supervises that process."""

import os
import shutil
import tempfile
from collections import deque
from collections.abc import Callable
from time import monotonic

from arena.bots.files.variables import state_of
from arena.bots.isolation.failures import Failure, crashed, overran
from arena.engine.matches.play import Outcome, forfeited
from arena.engine.workers.backend import Reply
from arena.engine.workers.child import Child, ChildDied, start_child
from arena.engine.workers.child_main import warm_up
from arena.engine.workers.job import Job
from arena.errors import ArenaError
from arena.loading.plugins.secrets import hide_secrets
from arena.platforms import CAN_FORK
from arena.platforms.paths import without
from arena.results.store.records import Match

_LOADING_SECONDS = 300
_LONGEST_SILENCE = 5.0
POLL_SECONDS = 0.1


class Worker:
    """Feeds matches to a child process, and turns a hang or a crash there into a forfeit."""

    def __init__(
        self,
        job: Job,
        threads: int,
        must_reply: Callable[[Child, Match | None], bool] = lambda child, match: False,
    ) -> None:
        """Load the job. `must_reply` is polled during play, and makes `play` return early."""
        from threadpoolctl import threadpool_limits

        threadpool_limits(threads)
        if CAN_FORK:
            warm_up()  # Every forked child inherits this, so it is needed only once.
        job.variables.export()
        self._job, self._root, self._printed = job, "", ""
        self._current: Match | None = None
        self._must_reply, self._died_once = must_reply, False
        self._known_failure: Failure | None = None
        """The hang or crash that has already cost the current match a child, if any."""
        self._start_child()

    def play(self, batch: list[Match], seconds: float) -> Reply:
        """Continue the current match, if any, and then play the batch.

        Return after about `seconds` if there is anything to report, even in the middle of a match.
        """
        waiting, began = deque(batch), monotonic()
        finished: list[Outcome] = []
        while self._current is not None or waiting:
            if self._current is None:
                self._current, self._died_once = waiting.popleft(), False
                self._known_failure = None
                self._child.send((self._current, None))
            elapsed = monotonic() - began
            if elapsed > (seconds if finished or waiting or self._printed else _LONGEST_SILENCE):
                break
            if result := self._watch(self._current):
                finished.append(result)
                self._current = None
            self._printed += self._child.take_printed()
            if self._must_reply(self._child, self._current):
                break
        printed, self._printed = self._printed, ""
        return Reply(finished, list(waiting), hide_secrets(printed))

    def close(self) -> None:
        self._child.stop()
        if self._root:
            shutil.rmtree(self._root, ignore_errors=True)

    def _watch(self, match: Match) -> Outcome | None:
        """Wait briefly for the match, and return its outcome, or None if it is still running."""
        clock, limits = self._child.clock, self._job.limits
        try:
            outcome: Outcome | None = self._child.receive(min(clock.tick, POLL_SECONDS))
            if outcome is None and clock.is_overdue() and (call := clock.call()):
                failure = overran(limits, self._replace_child(dump_stack=True))
                outcome = self._after_fatal_call(match, failure.during(call))
        except ChildDied as death:
            call, traceback = clock.call(), self._replace_child()
            if not self._died_once:
                # The child may have been killed from outside. A player's crash will recur.
                self._died_once = True
                self._child.send((match, self._known_failure))
                return None
            if call is None:
                raise ArenaError(
                    f"The worker's process died in the game's own code ({death}).\n{traceback}"
                ) from None
            outcome = self._after_fatal_call(match, crashed(str(death), traceback).during(call))
        for trace in outcome.traces.values() if outcome else ():
            trace.variables = {name: state_of(name, os.getenv(name)) for name in trace.variables}
        return self._with_driver_paths(outcome) if outcome and self._root else outcome

    def _after_fatal_call(self, match: Match, failure: Failure) -> Outcome | None:
        """Handle a call that ended the child, and return the outcome if it is now known.

        What the opponent does in the same call was lost with the child. So the new child plays the
        match again up to that call, which only the opponent then makes.
        """
        if self._known_failure:
            return Outcome(forfeited(match, [self._known_failure, failure], self._job.limits), {})
        self._known_failure = failure
        self._child.send((match, failure))
        return None

    def _with_driver_paths(self, outcome: Outcome) -> Outcome:
        """Rewrite an outcome's paths from this node's unpacked copies to the driver's files."""
        result, traces = outcome
        forfeits = (
            forfeit._replace(
                cause=without(self._root, forfeit.cause),
                traceback=without(self._root, forfeit.traceback),
            )
            for forfeit in result.forfeits
        )
        result = result._replace(forfeits=tuple(forfeits))
        return Outcome(
            result, {side: t.with_driver_paths(self._root) for side, t in traces.items()}
        )

    def _replace_child(self, *, dump_stack: bool = False) -> str:
        """Replace the child process, and return the last traceback that the old one dumped."""
        traceback = self._child.stop(dump_stack=dump_stack)
        self._printed += self._child.take_printed()
        self._start_child()
        return traceback

    def _start_child(self) -> None:
        """Start a child and wait until it has loaded the job. Unpack the job's files if needed."""
        if not self._root and not self._job.files_are_in_place():
            self._root = os.path.realpath(tempfile.mkdtemp(prefix="arena-job-"))
            self._job.unpack(self._root)
        self._child = start_child(self._job, self._root)
        deadline = monotonic() + _LOADING_SECONDS
        while not self._child.receive(0.5):
            if monotonic() > deadline:
                raise ArenaError(
                    f"The plugins took over {_LOADING_SECONDS} s to import. "
                    "Move slow work out of the top level of their modules."
                )
        self._child.take_printed()  # Discard it, as the driver has shown what imports print.
