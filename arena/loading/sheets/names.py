"""Finding the rows' names, and no e-mail address among them."""

from arena.errors import counted
from arena.loading.sheets import words
from arena.loading.sheets.addresses import address_in, remark, without_addresses
from arena.loading.sheets.header import Unclear
from arena.loading.sheets.layout import SheetLayout
from arena.loading.sheets.numbers import number

_ROWS_TRIED = 500


def find_names(layout: SheetLayout, file: str) -> list[str]:
    """Each row's name, which may be empty."""
    column = _headed_column(layout, file) if layout.header else None
    if column is None:
        column = _unheaded_column(layout, file)
    if column is None:
        return [""] * len(layout.rows)
    names = _with_no_addresses(layout, column, file)
    labelled = not layout.header and layout.reserved  # as in "Ann: A 4, B 4, C 4"
    return [name.removesuffix(":") for name in names] if labelled else names


def names_in(layout: SheetLayout, columns: list[int], file: str) -> list[str]:
    """From the columns that the user named, joined by spaces."""
    parts = [
        [row.text(column) for row in layout.rows]
        if _holds_addresses(layout, column)
        else _with_no_addresses(layout, column, file)
        for column in columns
    ]
    return [" ".join(filter(None, name)) for name in zip(*parts, strict=True)]


def _with_no_addresses(layout: SheetLayout, column: int, file: str) -> list[str]:
    texts = [row.text(column) for row in layout.rows]
    names = list(map(without_addresses, texts))
    if changed := sum(name != text for name, text in zip(names, texts, strict=True)):
        remark(
            file,
            f"e-mail addresses were left out of {counted(changed, 'name')}."
            + _how_to_publish(layout, column),
        )
    return names


def _holds_addresses(layout: SheetLayout, column: int) -> bool:
    """Whether it asked for them, as opposed to some entrants giving one for a name."""
    texts = [row.text(column) for row in layout.rows]
    found = sum(bool(address_in(text)) for text in texts)
    if layout.header and words.words_in(layout.header.text(column)) & words.MAIL:
        return 2 * found > sum(map(bool, texts))
    return 10 * found >= 9 * len(texts)


def _how_to_publish(layout: SheetLayout, column: int) -> str:
    can = _holds_addresses(layout, column)
    return f" To publish them, set name_column = {column}." if can else ""


def _headed_column(layout: SheetLayout, file: str) -> int | None:
    header = layout.header
    titles = {at: header.text(at).lower() for at in layout.other_columns()} if header else {}
    titles = {at: t for at, t in titles.items() if not t.startswith(("points - ", "feedback - "))}
    aliases = [at for at, title in titles.items() if words.words_in(title) & words.ALIAS]
    persons = [at for at, title in titles.items() if title in words.PERSON]
    ranks = [
        [at for at, title in titles.items() if title in words.NAME],
        [at for at, title in titles.items() if words.words_in(title) & words.NAME],
        persons,
        aliases,
    ]
    filled = {
        at: sum(bool(without_addresses(row.text(at))) for row in layout.rows)
        for at in {at for rank in ranks for at in rank}
    }
    # A team is no stand-in for names that only some have given.
    named = any(filled[at] for at in ranks[1])
    eligible = [
        at for at in filled if filled[at] and (at in aliases or not (named and at in persons))
    ]
    most = max((filled[at] for at in eligible), default=0)
    for rank in ranks:
        found = [at for at in rank if at in eligible and 2 * filled[at] > most]
        if len(found) > 1:
            raise Unclear(
                f"{' and '.join(map(layout.label, found))} could each hold the names. "
                f"Choose with name_column = {_suggested(layout, titles, found + aliases)}."
            )
        if found:
            rivals = [at for at in (*ranks[1], *aliases) if at != found[0]]
            if found[0] in (parts := _name_parts(titles)):
                remark(
                    file,
                    f"names were taken from {layout.label(found[0])} alone. "
                    f"For whole names, set name_column = {_as_list(layout, parts)}.",
                )
            if rivals := [at for at in rivals if found[0] not in parts or at not in parts]:
                remark(
                    file,
                    f"names were taken from {layout.label(found[0])}, not "
                    f"{layout.label(rivals[0])}; `name_column` picks another.",
                )
            return found[0]
    if empty := [at for at in ranks[1] if not any(row.text(at) for row in layout.rows)]:
        remark(file, f"{layout.label(empty[0])} is empty, so rows are named by number.")
    return None


def _suggested(layout: SheetLayout, titles: dict[int, str], columns: list[int]) -> str:
    """The `name_column` that is meant to be shown, or else tells entrants apart."""
    said = {at: words.words_in(titles[at]) for at in columns}
    open_ones = [at for at in columns if not said[at] & words.PRIVATE]
    if shown := [at for at in open_ones if said[at] & (words.PUBLIC | words.ALIAS)]:
        return layout.label(shown[0])
    if parts := _name_parts({at: titles[at] for at in open_ones}):
        return _as_list(layout, parts)
    return layout.label((open_ones or columns)[0])


def _name_parts(titles: dict[int, str]) -> list[int]:
    """The columns of the given name and the family name, if there are both."""
    family = [at for at, title in titles.items() if words.FAMILY_NAME.search(title)]
    given = [at for at, title in titles.items() if words.GIVEN_NAME.search(title)]
    given = [at for at in given if at not in family]
    return [given[0], family[0]] if given and family else []


def _as_list(layout: SheetLayout, columns: list[int]) -> str:
    return f"[{', '.join(map(layout.label, columns))}]"


def _unheaded_column(layout: SheetLayout, file: str) -> int | None:
    rows = layout.rows[:_ROWS_TRIED]
    texts = {at: [row.text(at) for row in rows] for at in layout.other_columns()}
    worded = [at for at in texts if 2 * sum(map(_could_be_a_name, texts[at])) >= len(rows)]
    leading = [column for column in worded if column < min(layout.columns)]
    addressed = [at for at in texts if any(map(address_in, texts[at]))]
    rivals = {at for at in leading + addressed if at < min(layout.columns)}
    if len(leading) == len(rivals) == 1 and not layout.header:
        remark(file, f"names were taken from column {leading[0]}; `name_column` picks another.")
        return leading[0]
    some = [
        at for at in texts if at < min(layout.columns) and any(map(_could_be_a_name, texts[at]))
    ]
    if candidates := leading[::-1] or worded or some:
        remark(
            file,
            f"rows are named by number. If {layout.label(candidates[0])} "
            f"holds their names, set name_column = {candidates[0]}.",
        )
    elif addressed:
        remark(
            file,
            f"rows are named by number, as {layout.label(addressed[0])} holds e-mail addresses."
            + _how_to_publish(layout, addressed[0]),
        )
    return None


def _could_be_a_name(text: str) -> bool:
    text = without_addresses(text)
    return bool(text) and number(text) is None and not words.DATE_OR_TIME.search(text)
