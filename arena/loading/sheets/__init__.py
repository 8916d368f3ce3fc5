"""Reading of text files in any usual encoding, and of spreadsheets.

Start with `Sheet` in `rows.py`, which calls the other modules in turn.
"""
