"""Reading a contest's file, with its notes."""

from pathlib import Path

from arena import Allocations, Sheet
from arena.errors import collected_notes


def read_sheet(text, width=3, troops=12, **keys):
    """Read CSV text as a sheet. Return each entry's name and allocation, and the notes as text."""
    Path("e.csv").write_text(text, encoding="utf-8")
    notes = []
    with collected_notes(notes):
        sheet = Sheet(**{"from": "e.csv"}, **keys)
        rows = sheet.read(width, Allocations(troops, width).check, named=True)
    return [(row.name, row.value) for row in rows], "\n".join(map(str, notes))
