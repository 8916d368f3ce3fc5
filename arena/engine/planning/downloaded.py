"""From an entry of `type = "submissions"` to a submission for each student."""

from pathlib import Path

from arena.bots.contestants.protocol import ProgramKeys
from arena.engine.config.submissions import SubmissionsKeys
from arena.engine.planning.programs import note_unseen, student_program
from arena.engine.planning.student_bot import BotFinder
from arena.engine.planning.submissions import Submission, SubmissionIndex
from arena.loading.downloads.download import StudentFolder, unpack_download
from arena.loading.plugins.dependencies import located


def downloaded(keys: SubmissionsKeys, index: SubmissionIndex) -> list[Submission]:
    """Raises ValueError if the download as a whole is no use."""
    prefer = [keys.prefer] if isinstance(keys.prefer, str) else list(keys.prefer)
    return submissions_in(located(keys.from_, index.folder), prefer, index)


def downloaded_programs(
    keys: SubmissionsKeys, program: ProgramKeys, index: SubmissionIndex
) -> list[Submission]:
    """For an entry with a `command`. Raises ValueError, naming the key at fault."""
    for key, given in (("folder", program.folder), ("prefer", keys.prefer)):
        if given:
            raise ValueError(f"{key}: has no use here, as `command` runs in each student's folder")
    try:
        students = _students_in(located(keys.from_, index.folder), index)
    except ValueError as error:
        raise ValueError(f"from: {error}") from None
    note_unseen(program, index, has_folder=True)
    return [student_program(student, program, index) for student in students]


def submissions_in(download: Path, prefer: list[str], index: SubmissionIndex) -> list[Submission]:
    return [_python_submission(student, prefer, index) for student in _students_in(download, index)]


def _students_in(download: Path, index: SubmissionIndex) -> list[StudentFolder]:
    if index.folder.resolve().is_relative_to(download.resolve()):
        raise ValueError("the download holds the tournament file. Give it a folder of its own")
    index.add_download(download)
    return unpack_download(download, index.copies.for_download())


def _python_submission(
    student: StudentFolder, prefer: list[str], index: SubmissionIndex
) -> Submission:
    try:
        if student.refusal:
            raise ValueError(student.refusal)
        bot = BotFinder(student, index.shared_modules).find(prefer)
    except ValueError as refusal:
        return Submission("", index, None, student.name, refusal=str(refusal))
    notes = tuple(filter(None, [*student.notes, bot.note]))
    reference = f"{bot.file}:{bot.class_name}" if bot.class_name else str(bot.file)
    return Submission(reference, index, bot.file, student.name, student.home, notes=notes)
