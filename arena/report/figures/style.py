"""What all figures share: colours that colour-blind readers can tell apart, and safe labels."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import matplotlib
import matplotlib.figure
from matplotlib import font_manager
from matplotlib.backend_bases import get_registered_canvas_class

from arena.text import printable

# Okabe and Ito's palette, with grey for its yellow, which is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
MARKERS = {"o": "●", "s": "■", "D": "◆", "^": "▲", "v": "▼", "P": "✚", "X": "✖", "*": "★"}
"""Matplotlib's, and each as a character."""
INK, FAINT = "#444444", "#bbbbbb"
NARROW = 4.2  # inches; a phone shows a figure this wide at a size that can be read
_LONGEST_LABEL = 28
_DPI = 150
_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titley": 1.0,  # finding it out measures every panel again
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "figure.constrained_layout.h_pad": 0.07,
}


class Figure(matplotlib.figure.Figure):
    """One that a notebook shows without pyplot."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        stream = io.BytesIO()
        with matplotlib.rc_context(_SETTINGS):
            self.savefig(stream, format="png", dpi=_DPI)
        return stream.getvalue(), {"width": round(self.get_figwidth() * 100)}


class LineStyle(NamedTuple):
    """How an entry, or a line through several, is drawn."""

    label: str
    colour: str = FAINT
    marker: str = "o"
    dashes: tuple[float, ...] = ()

    @property
    def line(self) -> dict[str, Any]:
        shape = {"marker": self.marker, "markersize": 4, "linestyle": (0, self.dashes)}
        return {"color": self.colour, "linewidth": 1.3, **shape}


def colouring(sides: list[list[int]]) -> dict[int, int]:
    """The place in COLOURS and MARKERS of each side's leading entries; no figure has both sides.

    They go by name, so that an entry keeps its colour when ranks change.
    """
    leaders = [entry for side in sides for entry in sorted(side[: len(COLOURS)])]
    return {entry: at % len(COLOURS) for at, entry in enumerate(leaders)}


class LabelRenderer:
    """Labels for one output format. SVG leaves fonts to its viewer; others use this machine's."""

    def __init__(self, format: str, texts: list[str], public: Callable[[str], str]) -> None:
        self.format, self._public = format, public
        rare = {c for text in texts for c in text if not c.isascii()} if format != "svg" else set()
        homes = {character: _font_with(character) for character in sorted(rare)}
        self._families = list(
            dict.fromkeys(["DejaVu Sans", *filter(None, homes.values()), "sans-serif"])
        )
        self._spelt_out = {ord(c): f"[U+{ord(c):04X}]" for c, home in homes.items() if home is None}

    def __call__(self, text: str) -> str:
        text = printable(self._public(text))
        if len(text) > _LONGEST_LABEL:  # the end is where a sweep's entries differ
            text = f"{text[: _LONGEST_LABEL // 2 - 1]}…{text[-_LONGEST_LABEL // 2 :]}"
        return text.translate(self._spelt_out)

    @contextmanager
    def drawing(self) -> Iterator[None]:
        settings = _SETTINGS | {"font.family": self._families, "svg.hashsalt": "arena"}
        with matplotlib.rc_context(settings), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # only in measuring SVG text
            yield

    def render(self, figure: Figure) -> bytes:
        undated = {
            "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
            "pdf": {"CreationDate": None},
        }
        stream = io.BytesIO()
        if layout := figure.get_layout_engine():  # left to `savefig`, this draws everything twice
            figure.set_dpi(_DPI if self.format == "png" else 72)  # to measure as the format does
            get_registered_canvas_class(self.format)(figure)
            layout.execute(figure)
            with matplotlib.rc_context({"figure.constrained_layout.use": False}):
                figure.set_layout_engine(None)
        figure.savefig(stream, format=self.format, dpi=_DPI, metadata=undated.get(self.format))
        return stream.getvalue()


def plain_log_axis(axis: Any, most: int = 7) -> None:
    """Matplotlib's own labels for powers of ten need the math parser, which names must not meet."""
    from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

    low, high = axis.get_view_interval()
    if high < 10 * low:
        axis.set_major_locator(MaxNLocator(most - 2))
    elif high < 10 ** (most / 3) * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    elif high < 10 ** (most / 2) * low:
        axis.set_major_locator(LogLocator(subs=(1, 3)))
    else:
        axis.set_major_locator(LogLocator(numticks=most + 1))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_formatter(NullFormatter())


@cache
def _font_with(character: str) -> str | None:
    fonts = sorted(
        font_manager.fontManager.ttflist, key=lambda f: (f.name != "DejaVu Sans", f.name)
    )
    for font in fonts:
        if font.style == "normal" and not any(
            word in font.name for word in ("Last Resort", "Color")
        ):
            try:
                if font_manager.get_font(font.fname).get_char_index(ord(character)):
                    return font.name
            except (OSError, RuntimeError):
                continue
    return None
