"""Turns a download into submissions, finding each student's bot without running any file."""

import os
import re
import shutil
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from arena.bots.contestants.program_protocol import ProgramKeys
from arena.bots.files.submissions import Submission, SubmissionIndex
from arena.engine.config.submissions import SubmissionsKeys
from arena.engine.planning.programs import student_program
from arena.errors import listed
from arena.loading.downloads.copies import DownloadCopy, with_own_names
from arena.loading.downloads.download import StudentFolder, unpack_download
from arena.loading.downloads.layouts import layout_from
from arena.loading.plugins import registry
from arena.loading.plugins.candidates import Candidates, Outline
from arena.loading.plugins.dependencies import digest_of, files_under, located, needed_files
from arena.loading.plugins.notebooks import script_of, script_of_export
from arena.loading.plugins.source import MOST_TOKENS, code_digest


def downloaded(keys: SubmissionsKeys, index: SubmissionIndex) -> list[Submission]:
    """Return the Python submissions of a `type = "submissions"` table.

    Raises ValueError if the download as a whole cannot be used.
    """
    prefer = [keys.prefer] if isinstance(keys.prefer, str) else list(keys.prefer)
    return submissions_in(located(keys.from_, index.folder), prefer, index, keys.layout)


def downloaded_programs(
    keys: SubmissionsKeys, program: ProgramKeys, index: SubmissionIndex
) -> list[Submission]:
    """Return the submissions of a `type = "submissions"` table that has a `command`.

    Raises ValueError with a message that starts with the key at fault.
    """
    for key, given in (("folder", program.folder), ("prefer", keys.prefer)):
        if given:
            raise ValueError(
                f"{key}: Remove this key, as `command` runs in each student's own folder."
            )
    try:
        copy, students = _unpack(located(keys.from_, index.folder), index, keys.layout)
    except ValueError as error:
        raise ValueError(f"from: {error}") from None
    return [
        replace(student_program(student, copy, program, index), student=student)
        for student in students
    ]


def submissions_in(
    download: Path, prefer: list[str], index: SubmissionIndex, layout: str | None = None
) -> list[Submission]:
    """Unpack a download, and return a Python submission for each student in it."""
    copy, students = _unpack(download, index, layout)
    return [_python_submission(student, copy, prefer, index) for student in students]


def _unpack(
    download: Path, index: SubmissionIndex, layout: str | None
) -> tuple[DownloadCopy, list[StudentFolder]]:
    """Unpack a download into a temporary copy, and return the copy and the students' folders."""
    if index.folder.resolve().is_relative_to(download.resolve()):
        raise ValueError(
            "The download holds the tournament file. Move the download into a folder of its own."
        )
    index.add_download(download)
    copy = DownloadCopy()
    students = unpack_download(download, copy.folder, layout_from(layout) if layout else None)
    for student in students:
        for file in filter(Path.is_file, student.home.rglob("*")):
            copy.add(file, student.home)
    return copy, students


def _python_submission(
    student: StudentFolder, copy: DownloadCopy, prefer: list[str], index: SubmissionIndex
) -> Submission:
    """Return a student's submission, which is refused if it does not hold exactly one bot."""
    try:
        if student.refusal:
            raise ValueError(student.refusal)
        bot = BotFinder(student, copy, index.shared_modules).find(prefer)
    except ValueError as refusal:
        return Submission("", index, None, student.name, refusal=str(refusal), student=student)
    notes = tuple(filter(None, [*student.notes, bot.note]))
    reference = f"{bot.file}:{bot.class_name}" if bot.class_name else str(bot.file)
    return Submission(
        reference,
        index,
        bot.file,
        student.name,
        student.home,
        notes=notes,
        copy=copy,
        student=student,
    )


_TEST = re.compile(r"(.*/)?(tests?/.*|test_[^/]*|[^/]*_test\.py|conftest\.py)")
_UNOPENED = (".rar", ".7z", ".tar", ".gz", ".tgz", ".bz2", ".xz")
_MOST_LISTED = 8
_MOST_COMPARED, _MOST_WRITTEN = 100, 100
_TOKENS_FOR_A_STUDENT = 5 * MOST_TOKENS


class Bot(NamedTuple):
    """The file, and perhaps the class, that was chosen as a student's bot."""

    file: Path
    class_name: str | None = None
    note: str | None = None
    """A note on the other files that might have been the bot."""


class BotFinder:
    """Chooses the bot among one student's files."""

    def __init__(
        self, student: StudentFolder, copy: DownloadCopy, shared: Iterable[Outline]
    ) -> None:
        """Read the student's files. `shared` holds the modules beside the tournament file."""
        self._student, self._copy = student, copy
        self._handed_in = sorted(files_under(student.home))
        self._damage: dict[Path, str] = {}
        """Why each file that should hold code could not be turned into a script."""
        self._writers: dict[Path, Path] = {}
        """For each module that a `%%writefile` cell wrote, the script of that notebook."""
        self._scripts = list(filter(None, map(self._script, self._handed_in)))
        self._scripts += self._writers
        tokens = MOST_TOKENS
        if sum(file.stat().st_size for file in self._scripts) > _TOKENS_FOR_A_STUDENT:
            tokens = min(tokens, _TOKENS_FOR_A_STUDENT // len(self._scripts))
        self._candidates = Candidates(self._scripts, shared, tokens)

    def find(self, prefer: list[str]) -> Bot:
        """Return the bot. Raises ValueError if there is none, or if `prefer` leaves several."""
        if preferred := self._preferred(prefer):
            return preferred
        bot = self._only_bot()
        # An item with a slash may be meant for another student, and a wildcard names no file.
        for_everyone = [given for given in prefer if {*"/*?["}.isdisjoint(given)]
        if missing := [registry.split(given)[0] for given in for_everyone]:
            note = f"There is no {' or '.join(missing)}, so {self._shown(bot.file)} plays."
            return bot._replace(note=f"{note} {bot.note or ''}".rstrip())
        return bot

    def _only_bot(self) -> Bot:
        """Return the one file that can be the bot, or raise ValueError."""
        possible, damage = self._possible(), next(iter(self._damage.values()), None)
        if damage and not any(map(self._candidates.defines_player, possible)):
            raise ValueError(damage)
        if not possible:
            raise ValueError(self._why_none())
        is_base_of = self._candidates.is_base_of
        compared = possible[:_MOST_COMPARED]
        bases = [file for file in compared if any(is_base_of(file, other) for other in compared)]
        bot = self._one_of([file for file in possible if file not in bases] or possible)
        if bases:
            note = f"{self._shown(bot)} plays, and not its base class in {self._listed(bases)}."
            return Bot(bot, note=note)
        if written := self._written_bots(bot):
            note = f"{self._shown(bot)} plays, and not {self._listed(written)}, which it writes."
            return Bot(bot, note=f"{note} If that is wrong, name the right file in `prefer`.")
        return Bot(bot, note=damage)

    def _written_bots(self, notebook: Path) -> list[Path]:
        """Return the files with a player that a notebook's `%%writefile` cells wrote."""
        written = (file for file, writer in self._writers.items() if writer == notebook)
        return list(filter(self._candidates.defines_player, written))

    def _one_of(self, files: list[Path]) -> Path:
        """Return the bot that all the files are copies of, or raise ValueError if they differ."""
        if len(bots := _distinct(files)) > 1:
            example = f"{self._student.name}/{self._shown(bots[0])}"
            raise ValueError(
                f"There are {len(bots)} possible bots: {self._listed(bots)}. Ask the student which "
                f'is meant, and name it in the table, as in prefer = ["{example}"].'
            )
        return bots[0]

    def _script(self, file: Path) -> Path | None:
        """Return a file's code as an importable script, or None if it has no code.

        For a notebook, or for code with another suffix, the script is written beside the file.
        A notebook's export is converted in place.
        """
        if not file.name.lower().endswith((".ipynb", ".py", ".py.txt")):
            return None
        script = file if file.suffix == ".py" else file.with_name(f"{file.name}.py")
        try:
            is_notebook = file.suffix.lower() == ".ipynb"
            converted = script_of(file) if is_notebook else script_of_export(file)
            if script != file:
                script.touch(exist_ok=False)
            if converted:
                script.write_bytes(converted.code.encode(errors="replace"))
            elif script != file:
                shutil.copyfile(file, script)
            for name, text in islice(converted.written.items() if converted else (), _MOST_WRITTEN):
                self._write(name, text, script)
        except (ValueError, OSError) as error:
            self._damage[file] = with_own_names(str(error)).removesuffix(".") + "."
            return None
        self._copy.add(script, self._student.home)
        return script

    def _write(self, name: str, text: str, script: Path) -> None:
        """Write the file of a `%%writefile` cell, unless it was handed in or lies elsewhere."""
        file = located(name, script.parent)
        if file.is_relative_to(self._student.home) and not os.path.lexists(file):
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(text.encode(errors="replace"))
            self._copy.add(file, self._student.home)
            if file.suffix == ".py":
                self._writers[file] = script

    def _possible(self) -> list[Path]:
        """Return the likeliest files for the bot, preferring clear players and avoiding tests."""
        defines_player = self._candidates.defines_player
        # What a notebook writes can be the bot only if the notebook has no player itself.
        helpers = {file for file, notebook in self._writers.items() if defines_player(notebook)}
        scripts = [file for file in self._scripts if file not in helpers]
        ordinary = [file for file in scripts if not _TEST.fullmatch(self._shown(file))]
        for files in (ordinary, scripts):
            for is_likely in (defines_player, self._candidates.may_play):
                if likely := list(filter(is_likely, files)):
                    return likely
        # A single file is taken anyway, so that loading it reports what is wrong with it.
        return ordinary if len(ordinary) == 1 else []

    def _preferred(self, prefer: list[str]) -> Bot | None:
        """Return the first file in `prefer` that the student has, whether or not it can play.

        An item that starts with the student's name comes first.
        """
        student_prefix = f"{self._student.name}/"
        for given in sorted(prefer, key=lambda given: not given.startswith(student_prefix)):
            path, class_name = registry.split(given.removeprefix(student_prefix))
            if files := self._named(path):
                if damaged := [file for file in files if file in self._damage]:
                    raise ValueError(self._damage[damaged[0]])
                file = self._one_of(files)
                if not self._candidates.may_play(file):
                    file = self._one_of(self._written_bots(file) or [file])
                return Bot(file, class_name)
            if given.startswith(student_prefix):
                raise ValueError(
                    f"`prefer` names {path}, but it should name one of: "
                    f"{self._listed(self._scripts)}."
                )
        return None

    def _named(self, path: str) -> list[Path]:
        """Return the files of code that match a path best.

        A path from the top of the student's work is better than one in a subfolder, and the exact
        name is better than one in another case or with an added ".txt".
        """
        work = self._student.work.relative_to(self._student.home)
        whole_paths = path, (work / path).as_posix()
        names = {file: self._shown(file) for file in (*self._scripts, *self._damage)}
        for spelling in (str, lambda name: name.lower().removesuffix(".txt")):
            spelt = {file: spelling(name) for file, name in names.items()}
            at_top = [file for file in spelt if spelt[file] in map(spelling, whole_paths)]
            deeper = [file for file in spelt if spelt[file].endswith(spelling(f"/{path}"))]
            if at_top or deeper:
                return at_top or deeper
        return []

    def _why_none(self) -> str:
        """Explain why no file can be the bot."""
        if self._scripts:
            return (
                f"There is no player in {self._listed(self._scripts)}. "
                "Define a subclass of arena.Player, or a function act(seat, history)."
            )
        reason = f"There is no Python file or notebook, only {self._listed(self._handed_in)}."
        if any(file.name.lower().endswith(_UNOPENED) for file in self._handed_in):
            reason += " Ask for a zip, as only zips are opened."
        return reason

    def _shown(self, file: Path) -> str:
        """Return the path by which the student knows a file."""
        return self._copy.names[file]

    def _listed(self, files: list[Path]) -> str:
        return listed(map(self._shown, files), _MOST_LISTED)


def _distinct(files: list[Path]) -> list[Path]:
    """Drop duplicate bots, keeping the one nearest the top folder.

    Two bots are duplicates if their code, their imports and the data beside them are identical.
    Comments do not count, so a notebook and its export are duplicates.
    """
    if not 1 < len(files) <= _MOST_COMPARED:
        return files
    kept: dict[tuple[bytes, str], Path] = {}
    for file in sorted(files, key=lambda file: (len(file.parts), len(file.name))):
        needed = needed_files(file.parent, [file.stem], file.parent) - {file}
        beside = {path for path in files_under(file.parent) if path.suffix not in (".py", ".ipynb")}
        kept.setdefault((code_digest(file), digest_of(needed | beside, file.parent)), file)
    return sorted(kept.values())
