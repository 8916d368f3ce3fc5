"""Detection of the column that holds the rows' names, leaving out e-mail addresses."""

from arena.errors import counted
from arena.loading.sheets import words
from arena.loading.sheets.addresses import address_in, note_about_file, without_addresses
from arena.loading.sheets.header import UnclearSheet
from arena.loading.sheets.layout import SheetLayout
from arena.loading.sheets.numbers import number

_ROWS_TRIED = 500


def find_names(layout: SheetLayout, file: str) -> list[str]:
    """Guess the column of names, and return each row's name, or "" if it has none."""
    column = _column_by_heading(layout, file) if layout.header else None
    if column is None:
        column = _column_by_content(layout, file)
    if column is None:
        return [""] * len(layout.rows)
    names = _with_no_addresses(layout, column, file)
    # In a line with labels, such as "Ann: A 4, B 4, C 4", the colon is not part of the name.
    labelled = not layout.header and layout.reserved
    return [name.removesuffix(":") for name in names] if labelled else names


def names_in(layout: SheetLayout, columns: list[int], file: str) -> list[str]:
    """Return each row's name from the columns that the user chose, joined by spaces.

    E-mail addresses are removed, unless the user chose a column of addresses.
    """
    parts = [
        [row.text(column) for row in layout.rows]
        if _holds_addresses(layout, column)
        else _with_no_addresses(layout, column, file)
        for column in columns
    ]
    return [" ".join(filter(None, name)) for name in zip(*parts, strict=True)]


def _with_no_addresses(layout: SheetLayout, column: int, file: str) -> list[str]:
    """Return a column's texts without e-mail addresses, and note how many changed."""
    texts = [row.text(column) for row in layout.rows]
    names = list(map(without_addresses, texts))
    if changed := sum(name != text for name, text in zip(names, texts, strict=True)):
        note_about_file(
            file,
            f"E-mail addresses were left out of {counted(changed, 'name')}."
            + _how_to_publish(layout, column),
        )
    return names


def _holds_addresses(layout: SheetLayout, column: int) -> bool:
    """Return whether a column is meant for e-mail addresses, and does not just have a few."""
    texts = [row.text(column) for row in layout.rows]
    address_count = sum(bool(address_in(text)) for text in texts)
    if layout.header and words.words_in(layout.header.text(column)) & words.MAIL:
        return 2 * address_count > sum(map(bool, texts))
    return 10 * address_count >= 9 * len(texts)


def _how_to_publish(layout: SheetLayout, column: int) -> str:
    """Return a sentence on how to use a column of addresses as names, or "" for others."""
    is_possible = _holds_addresses(layout, column)
    return f" To publish the addresses, set name_column = {column}." if is_possible else ""


def _column_by_heading(layout: SheetLayout, file: str) -> int | None:
    """Return the column whose heading suggests names, or None. Raise if several are tied."""
    header = layout.header
    titles = {at: header.text(at).lower() for at in layout.other_columns()} if header else {}
    titles = {at: t for at, t in titles.items() if not t.startswith(("points - ", "feedback - "))}
    aliases = [at for at, title in titles.items() if words.words_in(title) & words.ALIAS]
    persons = [at for at, title in titles.items() if title in words.PERSON]
    preferences = [
        [at for at, title in titles.items() if title in words.NAME],
        [at for at, title in titles.items() if words.words_in(title) & words.NAME],
        persons,
        aliases,
    ]
    filled = {
        at: sum(bool(without_addresses(row.text(at))) for row in layout.rows)
        for at in {at for preference in preferences for at in preference}
    }
    # If anyone gave a name, do not use a column such as "Team" instead, even if it is fuller.
    anyone_named = any(filled[at] for at in preferences[1])
    eligible = [
        at
        for at in filled
        if filled[at] and (at in aliases or not (anyone_named and at in persons))
    ]
    most_filled = max((filled[at] for at in eligible), default=0)
    for preference in preferences:
        matches = [at for at in preference if at in eligible and 2 * filled[at] > most_filled]
        if len(matches) > 1:
            raise UnclearSheet(
                f"The names could be in {' or '.join(map(layout.label, matches))}. "
                "Choose with name_column = "
                f"{_suggested_name_column(layout, titles, matches + aliases)}."
            )
        if matches:
            rivals = [at for at in (*preferences[1], *aliases) if at != matches[0]]
            if matches[0] in (parts := _name_parts(titles)):
                note_about_file(
                    file,
                    f"Names were taken from {layout.label(matches[0])} alone. "
                    f"For whole names, set name_column = {_as_list(layout, parts)}.",
                )
            if rivals := [at for at in rivals if matches[0] not in parts or at not in parts]:
                note_about_file(
                    file,
                    f"Names were taken from {layout.label(matches[0])}, not "
                    f"{layout.label(rivals[0])}. Set `name_column` to choose another column.",
                )
            return matches[0]
    if empty := [at for at in preferences[1] if not any(row.text(at) for row in layout.rows)]:
        note_about_file(
            file,
            f"The column {layout.label(empty[0])} is empty, so rows are named by number. "
            "Fill it in, or set `name_column` to choose another column.",
        )
    return None


def _suggested_name_column(layout: SheetLayout, titles: dict[int, str], columns: list[int]) -> str:
    """Suggest a value for `name_column`, preferring public names and then full names."""
    heading_words = {at: words.words_in(titles[at]) for at in columns}
    not_private = [at for at in columns if not heading_words[at] & words.PRIVATE]
    if public_columns := [
        at for at in not_private if heading_words[at] & (words.PUBLIC | words.ALIAS)
    ]:
        return layout.label(public_columns[0])
    if parts := _name_parts({at: titles[at] for at in not_private}):
        return _as_list(layout, parts)
    return layout.label((not_private or columns)[0])


def _name_parts(titles: dict[int, str]) -> list[int]:
    """Return the columns of the given name and the family name, or [] unless both exist."""
    family = [at for at, title in titles.items() if words.FAMILY_NAME.search(title)]
    given = [at for at, title in titles.items() if words.GIVEN_NAME.search(title)]
    given = [at for at in given if at not in family]
    return [given[0], family[0]] if given and family else []


def _as_list(layout: SheetLayout, columns: list[int]) -> str:
    return f"[{', '.join(map(layout.label, columns))}]"


def _column_by_content(layout: SheetLayout, file: str) -> int | None:
    """Guess the column of names from its cells. Return None if there is no clear choice."""
    rows = layout.rows[:_ROWS_TRIED]
    texts = {at: [row.text(at) for row in rows] for at in layout.other_columns()}
    worded = [at for at in texts if 2 * sum(map(_could_be_a_name, texts[at])) >= len(rows)]
    leading = [column for column in worded if column < min(layout.columns)]
    addressed = [at for at in texts if any(map(address_in, texts[at]))]
    rivals = {at for at in leading + addressed if at < min(layout.columns)}
    if len(leading) == len(rivals) == 1 and not layout.header:
        note_about_file(
            file,
            f"Names were taken from column {leading[0]}. Set `name_column` to choose another "
            "column.",
        )
        return leading[0]
    partly_worded = [
        at for at in texts if at < min(layout.columns) and any(map(_could_be_a_name, texts[at]))
    ]
    if candidates := leading[::-1] or worded or partly_worded:
        note_about_file(
            file,
            f"Rows are named by number. If {layout.label(candidates[0])} "
            f"holds their names, set name_column = {candidates[0]}.",
        )
    elif addressed:
        note_about_file(
            file,
            f"Rows are named by number, because {layout.label(addressed[0])} holds e-mail "
            "addresses." + _how_to_publish(layout, addressed[0]),
        )
    return None


def _could_be_a_name(text: str) -> bool:
    text = without_addresses(text)
    return bool(text) and number(text) is None and not words.DATE_OR_TIME.search(text)
