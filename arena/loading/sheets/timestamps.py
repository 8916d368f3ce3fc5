"""Parsing of the timestamps that forms add to their responses."""

import re

from arena.loading.sheets.lines import Line, as_text

Moment = tuple[int, ...]

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*"
_STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+)?"
    r"(?P<date>\d{1,4}[-/.]\d\d?[-/.]\d{1,4}"
    rf"|(?:{_MONTH}[-/. ]+\d\d?[a-z]{{0,2}}|\d\d?[a-z]{{0,2}}[-/. ]+{_MONTH})[-/., ]+\d{{2,4}})"
    r"(?:(?:[ t,]+| at )(?P<time>\d\d?:\d\d(?::\d\d)?)\s*(?P<half>[ap]m)?)?"
)


def timelines(lines: dict[int, Line]) -> list[dict[int, Moment]]:
    """Return the possible readings of the rows' timestamps, each keyed by row position.

    One reading puts the day first and the other the month. A reading is dropped if some date rules
    it out, unless both are ruled out. Rows without a timestamp are omitted.
    """
    stamps = {row: stamp for row, line in lines.items() if (stamp := _stamp(line))}
    readings = []
    for day_first in (True, False):
        timestamps = {row: _parsed(stamp, day_first) for row, stamp in stamps.items()}
        readings.append(
            {row: timestamp for row, timestamp in timestamps.items() if timestamp[1] <= 12}
        )
    return [timestamps for timestamps in readings if len(timestamps) == len(stamps)] or readings


def _stamp(line: Line) -> re.Match[str] | None:
    """Return the match for the first cell of the line that starts with a date, or None."""
    return next(
        filter(None, (_STAMP.match(text.lower()) for text in map(as_text, line.cells))), None
    )


def _parsed(stamp: re.Match[str], day_first: bool) -> Moment:
    """Return a matched timestamp as (year, month, day, hour, minute, second)."""
    numbers = [int(digits) for digits in re.findall(r"\d+", stamp["date"])]
    if named := re.search(_MONTH, stamp["date"]):
        (day, year), month = numbers, _MONTHS.index(named[0][:3]) + 1
    elif numbers[0] > 31:
        year, month, day = numbers
    elif day_first:
        day, month, year = numbers
    else:
        month, day, year = numbers
    hour, minute, second, *_ = map(int, f"{stamp['time'] or 0}:0:0".split(":"))
    if stamp["half"]:
        hour = hour % 12 + 12 * (stamp["half"] == "pm")
    return year + 2000 * (year < 100), month, day, hour, minute, second
