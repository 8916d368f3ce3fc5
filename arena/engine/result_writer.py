"""Stores finished matches, with the files that their bots read and the text that they printed."""

from collections import Counter

from arena.engine.matches.play import Outcome
from arena.engine.planning.plan import Plan
from arena.engine.progress import Progress
from arena.engine.revisions import Revisions
from arena.engine.workers.backend import Reply
from arena.errors import NoteRecord, counted
from arena.results.store.logs import Logs
from arena.results.store.outages import add_outages
from arena.results.store.records import MatchResult
from arena.results.store.store import Store


class ResultWriter:
    """Receives the outcomes of matches, and updates the store, the logs and the progress bar."""

    def __init__(self, plan: Plan, store: Store, revisions: Revisions, progress: Progress) -> None:
        self._plan, self._store, self._revisions, self._progress = plan, store, revisions, progress
        self._logs = Logs(store)
        self._outages: list[MatchResult] = []
        bots = {index: entry.type.files for index, entry in enumerate(plan.entries)}
        self._plugins = [index for index, files in bots.items() if files]
        revisions.note_planning()
        for index, files in bots.items():
            if files and plan.processes.traces[files].printed and not self._logs.read(index):
                self._logs.add(index, "before the tournament", plan.processes.traces[files].printed)

    def take_reply(self, reply: Reply) -> None:
        """Show what a worker printed, and store the matches that it finished."""
        self._progress.relay(reply.printed)
        if reply.finished:
            self.keep(reply.finished)

    def keep(self, outcomes: list[Outcome]) -> None:
        """Store outcomes. Those in which a player was unavailable are set aside for a retry."""
        for outcome in outcomes:
            for side, trace in outcome.traces.items():
                self._revisions.note(outcome.match.entry_on(side), trace)
        played = [outcome.result for outcome in outcomes if not outcome.result.is_outage]
        self._store.add(played)
        if outages := [outcome.result for outcome in outcomes if outcome.result.is_outage]:
            add_outages(self._store, outages)
            self._outages += outages
        for outcome in outcomes:
            for side, trace in outcome.traces.items():
                if trace.printed:
                    self._log(outcome, side, trace.printed)
        for setting, count in Counter(result.match.setting for result in played).items():
            self._progress.advance(setting, count)

    def take_outages(self) -> list[MatchResult]:
        """Return the attempts that found a player unavailable, since this was last called."""
        outages, self._outages = self._outages, []
        return outages

    def finish(self, *, writes_files: bool) -> None:
        """Print and store the run's closing notes. With `writes_files`, write the bots' logs."""
        notes = [*map(NoteRecord, self._revisions.invalidate_changed())]
        notes += self._revisions.warnings()
        if self._plan.keep_rounds and (count := self._store.count_without_actions()):
            text = (
                f"{counted(count, 'match')} {'was' if count == 1 else 'were'} played before "
                "keep_rounds was set, so those rounds are not stored. "
                "Use a new --out to play every match again."
            )
            notes.append(NoteRecord(text))
        if notes:
            self._progress.note(notes)
            self._store.description["notes"] += notes
            self._store.save_description()
        if writes_files:
            self._logs.write_files(self._store.file.with_name("logs"), self._plugins)

    def _log(self, outcome: Outcome, side: int, printed: str) -> None:
        """Add what one side printed in a match to its log, under a heading that names the match."""
        match, entries = outcome.match, self._plan.entries
        index, opponent = match.entry_on(side), entries[match.entry_on(1 - side)]
        heading = f"against {opponent.name}, repetition {match.repetition}"
        if self._plan.stages:
            heading += f", stage {self._plan.stages[match.setting]['name']}"
        elif len(self._plan.settings) > 1:
            heading += f", setting {match.setting}"
        self._logs.add(index, heading, printed)
        self._plan.processes.echo(entries[index].name, printed)
