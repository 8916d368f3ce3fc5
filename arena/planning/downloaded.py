"""From an entry of `type = "submissions"` to a submission for each student."""

from pathlib import Path

from arena.config.submissions import SubmissionsKeys
from arena.downloads.download import StudentFolder, unpack_download
from arena.planning.student_bot import BotFinder
from arena.planning.submissions import Submission, SubmissionIndex
from arena.plugins.dependencies import located


def downloaded(keys: SubmissionsKeys, index: SubmissionIndex) -> list[Submission]:
    """Raises ValueError if the download as a whole is no use."""
    prefer = [keys.prefer] if isinstance(keys.prefer, str) else list(keys.prefer)
    return submissions_in(located(keys.from_, index.folder), prefer, index)


def submissions_in(download: Path, prefer: list[str], index: SubmissionIndex) -> list[Submission]:
    if index.folder.resolve().is_relative_to(download.resolve()):
        raise ValueError("the download holds the tournament file. Give it a folder of its own")
    index.add_download(download)
    students = unpack_download(download, index.copies.for_download())
    return [_python_submission(student, prefer, index) for student in students]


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
