"""Writes the report, which is one HTML file that needs no network."""

import os
from collections.abc import Iterable
from pathlib import Path

from arena.errors import InputError, fixed_word, suggestion
from arena.report.page.rendering import write_file
from arena.results.results import Results, view_of

FIGURE_FORMATS = ("svg", "pdf", "png")


def write_report(
    results: Results,
    file: str | os.PathLike[str],
    figures: Iterable[str] = (),
    *,
    public: bool = False,
) -> list[Path]:
    """Write the page, and each figure in the given formats into `figures/` beside it.

    A `public` page has no logs, error texts, source lines, students' ids or tournament file.
    Returns the files written.
    """
    from arena.report.figures.export import figure_files
    from arena.report.page.contents import Contents
    from arena.report.page.public import public_view

    formats = [fixed_word(format) for format in figures]
    for format in formats:
        if format not in FIGURE_FORMATS:
            raise InputError(
                f'--figures: "{format}" is not a format. {suggestion(format, FIGURE_FORMATS)}'
            )
    page = Path(file)
    if page.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{page}: The report's name must end in .html.")
    view = public_view(view_of(results)) if public else view_of(results)
    contents = {page: Contents(view, is_public=public).html().encode(errors="backslashreplace")}
    for format in dict.fromkeys(formats):
        for name, content in figure_files(view, format):
            contents[page.parent / "figures" / name] = content
    for path, content in contents.items():
        write_file(path, content, "--out")
    return list(contents)
