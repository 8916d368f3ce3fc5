"""Puts the versions of a submission in order, from the dates or numbers in their names."""

import re

# These are the starts of the months' names in the main languages of western Europe.
_MONTHS = (
    "jan|ene|gen",
    "feb|f[eé]v",
    "m[aä]r|mrt|maa",
    "a[pbv]r",
    "ma[yijg]|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|ago|ao[uû]",
    "se[pt]",
    "o[cktu]t",
    "nov",
    "d[eéi]c|dez",
)
MONTH = rf"(?<![^\W\d_])(?:({')|('.join(_MONTHS)}))[^\W\d_]*"
"""A pattern for a month's name, which has a group for each month."""
_MORNING = re.compile(r"(?<![a-z])a\.? ?m(?![a-z])|上午|午前|오전", re.IGNORECASE)
_AFTERNOON = re.compile(r"(?<![a-z])p\.? ?m(?![a-z])|下午|午後|오후", re.IGNORECASE)
_NUMBER = re.compile(r"\d{1,30}")


def in_order(versions: list[str]) -> tuple[list[int], bool]:
    """Return the versions' positions from the oldest to the latest, and whether that is certain."""
    readings = [[_date(text, day_first=first) for text in versions] for first in (True, False)]
    readings = [dates for dates in readings if all(dates)]
    is_certain = bool(readings) or len({_NUMBER.sub("", text).lower() for text in versions}) == 1
    readings = readings or [[list(map(int, _NUMBER.findall(text))) for text in versions]]
    order, *others = (sorted(range(len(keys)), key=keys.__getitem__) for keys in readings)
    is_tied = readings[0].count(readings[0][order[-1]]) > 1
    return order, is_certain and not is_tied and all(other == order for other in others)


def _date(text: str, *, day_first: bool) -> list[int]:
    """Return the year, month, day and time in a text, or an empty list if it has no date.

    `day_first` decides how a date such as 1-3-2025 is read.
    """
    numbers = _NUMBER.findall(text)
    year_at = next((at for at, number in enumerate(numbers[:3]) if len(number) == 4), None)
    if year_at is None:
        return []
    year = int(numbers.pop(year_at))
    months = [found.lastindex or 0 for found in re.finditer(MONTH, text, re.IGNORECASE)]
    if months and numbers:
        month, day = months[-1], int(numbers.pop(0))  # A weekday may look like a month before it.
    elif len(numbers) >= 2 and year_at != 1:
        month, day = int(numbers.pop(0)), int(numbers.pop(0))
        if day_first and year_at:
            month, day = day, month
    else:
        return []
    return [year, month, day, *_time(numbers, text)] if month <= len(_MONTHS) else []


def _time(numbers: list[str], text: str) -> list[int]:
    """Return the hour on a 24-hour clock, and then the smaller units."""
    if not numbers:
        return []
    if len(numbers[0]) > 2:  # File names have no colons, so 9:30 is written 930.
        numbers = [
            *re.findall("..", numbers[0].zfill(6 if len(numbers[0]) > 4 else 4)),
            *numbers[1:],
        ]
    hour, *rest = map(int, numbers)
    if _AFTERNOON.search(text):
        hour = hour % 12 + 12
    elif _MORNING.search(text):
        hour %= 12
    return [hour, *rest]
