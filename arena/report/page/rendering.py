"""The templates' environment, which every page shares."""

import jinja2

from arena.errors import counted, plural
from arena.results.display import TEXT_COLUMNS
from arena.text import printable

ANALYSIS_COLUMNS = "regret", "exploitability", "elo", "nash", "feedback"
"""Those that a page keeps from the first screen."""


def environment() -> jinja2.Environment:
    made = jinja2.Environment(
        loader=jinja2.PackageLoader("arena.report.page"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    made.globals |= {"text_columns": TEXT_COLUMNS, "analysis_columns": ANALYSIS_COLUMNS}
    made.filters |= {
        "text": printable,
        "plural": plural,
        "counted": counted,
        "grouped": "{:,}".format,
    }
    return made
