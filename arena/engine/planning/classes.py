"""Relates a class's submissions to each other, and to the people who handed them in."""

from collections import defaultdict

from arena.bots.files.submissions import Submission
from arena.engine.planning.entries import Entry
from arena.engine.planning.programs import ProgramSubmission
from arena.loading.downloads.checks import Outcome, note_suspect_submissions
from arena.loading.downloads.hand_in import Person
from arena.results.store.records import PersonRecord
from arena.results.tables.entrants import unused_name

Entered = list[tuple[Entry, Submission]]
Absent = list[tuple[str, Submission | None]]
"""The names that were left out, with their submissions. Work that a pattern missed has none."""


def alternatives(submissions: list[Submission]) -> list[list[Submission]]:
    """Group the submissions that are different ways to run one student's work in one role.

    They come from tables that read the same download, and differ in `command`.
    """
    by_student: dict[object, list[Submission]] = defaultdict(list)
    for position, each in enumerate(submissions):
        key = (each.student.download, each.student.name, each.role) if each.student else position
        by_student[key].append(each)
    groups = []
    for group in by_student.values():
        differ = len(set(map(language_of, group))) == len(group)
        groups += [group] if differ else [[each] for each in group]
    return groups


def language_of(submission: Submission) -> str:
    """Return the way in which a submission is run, as a message names it."""
    is_program = isinstance(submission, ProgramSubmission)
    return f'"{submission.reference}"' if is_program else "Python"


def check_class(entered: Entered, absent: Absent) -> None:
    """Print notes on the students whose submissions may have been misread."""
    outcomes = {}
    for entry, each in entered:
        if each.student and each.name:
            shown = entry.type.shown_file
            bot = each.file or (each.student.home / shown if shown else None)
            outcomes[each.student.home] = Outcome(each.name, each.student, plays=True, bot=bot)
    for name, submission in absent:
        if submission and submission.student:
            outcomes[submission.student.home] = Outcome(name, submission.student, plays=False)
    note_suspect_submissions(list(outcomes.values()))


def people_of(entered: Entered, absent: Absent) -> list[PersonRecord]:
    """Return whose work each entry is, and whose work was left out."""
    names = {entry.name for entry, _ in entered}
    everyone: Absent = [(entry.name, each) for entry, each in entered]
    everyone += [(unused_name(name, names), each) for name, each in absent]
    class_roles = {each.role for _, each in everyone if each and each.student}
    records = []
    for name, each in everyone:
        if each is None:
            people = [Person(name)]
        elif each.student:
            people = each.student.people
        elif each.name and (not class_roles or each.role in class_roles):
            people = [Person(each.name)]
        else:  # The file names this bot, or a pattern enters it as an opponent of the class.
            people = []
        records += [PersonRecord(entry=name, name=p.name, id=p.id, late=p.late) for p in people]
    return records
