"""The `check` command, which validates a tournament or a bot and plays trial matches."""

from pathlib import Path

from arena.cli.output import prints_to_stderr, say
from arena.engine.config.toml import load
from arena.engine.planning.planner import make_plan
from arena.engine.workers.job import files_to_upload
from arena.errors import ArenaError, InputError, counted, note_line
from arena.loading.plugins import registry
from arena.results.tables.entrants import absences
from arena.text import printable
from arena.tools.trials import Trial, not_repeatable, trials, try_alone

_TRIAL_ROUNDS = 10


def check(file: Path) -> None:
    """Check a tournament file or a bot's .py file, and raise if a trial ends in a forfeit."""
    if registry.split(str(file))[0].lower().endswith(".py"):
        _check_bot(str(file))
    else:
        _check_tournament(file)


def _check_bot(reference: str) -> None:
    """Try a bot in small built-in games and print the result. Raise if it passes no trial."""
    with prints_to_stderr():
        trial, seat, notes, failed = try_alone(reference, _TRIAL_ROUNDS)
    entry, forfeit = trial.entry, trial.forfeit
    for note in notes:
        say(note_line(note))
    if forfeit:
        raise ArenaError(
            f"{reference} failed its trial in {seat}.\n{forfeit.message(entry.name)}\n"
            "If the bot is meant for another game or size, enter it in a tournament file and "
            "check that file."
        )
    _print_warnings(trial)
    played = f"played {_TRIAL_ROUNDS} rounds of {seat}"
    if failed and (first := failed.trial.forfeit):
        say(f"Warning: In {failed.seat}, {first.message(entry.name)}")
        print(printable(f"{reference} failed in {failed.seat}, but {played}."))
    else:
        print(printable(f"{reference} is valid: it {played}."))


def _print_warnings(trial: Trial) -> None:
    """Print the reasons why a bot's results may not be repeatable, or may mislead."""
    if trial.differs_in_round is not None:
        say(f"Warning: {not_repeatable(trial.entry.name, trial.differs_in_round)}")
    for warning in trial.warnings:
        say(f"Warning: {warning}")


def _check_tournament(file: Path) -> None:
    """Validate a tournament, try each entry, and print a summary. Raise if an entry forfeits."""
    tournament = load(file)
    with prints_to_stderr(), make_plan(tournament) as plan:
        plan.precompute(tournament._problems())  # noqa: SLF001 (private only to users)
        for note in plan.notes:
            say(note_line(note))
        try:
            files_to_upload(plan, is_local=True)
        except InputError as error:
            say(f"Warning: A run with workers will be refused. {error}")
        tried = list(trials(plan, _TRIAL_ROUNDS))
    for trial in tried:
        _print_warnings(trial)
    failures = [trial.forfeit.message(trial.entry.name) for trial in tried if trial.forfeit]
    entries = counted(len(plan.entries), "entry")
    absent = len(absences(plan.notes, {entry.name: entry.options for entry in plan.entries}))
    left_out = [f"{counted(absent, 'entrant')} left out: see the notes."] if absent else []
    if failures:
        heading = f"{len(failures)} of {entries} failed their trial."
        raise ArenaError("\n\n".join([heading, *failures, *left_out]))
    rounds = counted(min(_TRIAL_ROUNDS, plan.settings[0].rounds), "round")
    matches = counted(plan.match_count, "match")
    lines = [f"{file} is valid: {entries}, {matches}. Each entry played {rounds}."]
    if unrepeatable := [trial.entry.name for trial in tried if trial.differs_in_round is not None]:
        lines.append(f"Not repeatable: {', '.join(unrepeatable)}.")
    print(" ".join(["\n".join(map(printable, lines)), *left_out]))
