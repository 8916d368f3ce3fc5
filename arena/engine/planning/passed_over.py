"""What lies among the files that patterns entered, without being entered or used."""

from collections.abc import Collection, Iterator
from pathlib import Path

from arena.engine.planning.submissions import TRY_DOWNLOAD, SubmissionIndex
from arena.engine.planning.wildcards import is_ignored
from arena.errors import note

_CODE = (".py", ".py.txt", ".ipynb", ".zip", ".rar", ".7z", ".tar", ".gz", ".tgz")
_DOCUMENTS = (".pdf", ".doc", ".docx")


def passed_over(index: SubmissionIndex, used: Collection[Path]) -> Iterator[tuple[str, str]]:
    """The name of each that looks like somebody's work, with the reason. The rest get a note."""
    in_use = {*used, *(folder for file in used for folder in file.parents), *index.refused}
    for folder in sorted((index.searched | index.searched_inside) - {index.folder}):
        is_shared, others = folder in index.searched or index.below[folder] > 1, []
        for path in sorted(folder.iterdir()):
            if index.below[path] or path in in_use or index.enters(path) or is_ignored(path):
                continue
            is_code, is_owned = path.name.lower().endswith(_CODE), index.owner(path)
            is_work = is_code or path.is_dir() or path.suffix.lower() in _DOCUMENTS
            if is_shared and is_work and not is_owned:
                name = path.name if folder in index.searched else f"{folder.name}/{path.name}"
                yield name, f"it is in {folder.name}, and matches no `type`. {TRY_DOWNLOAD}"
            elif is_code or (is_shared and not is_owned):
                others.append(path.name)
        if others:
            note(f"In {folder.name}, these were not entered: {', '.join(others)}.")
