"""The look of all figures: colours that suit colour-blind readers, and safe labels."""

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

# This is Okabe and Ito's palette. Grey replaces its yellow, which is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
MARKERS = {"o": "●", "s": "■", "D": "◆", "^": "▲", "v": "▼", "P": "✚", "X": "✖", "*": "★"}
"""Matplotlib's markers, each with the character that stands for it in a page's legend."""
INK, FAINT = "#444444", "#bbbbbb"
NARROW = 4.2  # A figure of this many inches across is still legible on a phone.
_LONGEST_LABEL = 28
_DPI = 150
_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titley": 1.0,  # Placing titles automatically would measure every panel again.
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "figure.constrained_layout.h_pad": 0.07,
}


class Figure(matplotlib.figure.Figure):
    """A Matplotlib figure that a notebook can show without pyplot."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        stream = io.BytesIO()
        with matplotlib.rc_context(_SETTINGS):
            self.savefig(stream, format="png", dpi=_DPI)
        return stream.getvalue(), {"width": round(self.get_figwidth() * 100)}


class LineStyle(NamedTuple):
    """The label and look of one entry's line, or of a line through several entries."""

    label: str
    colour: str = FAINT
    marker: str = "o"
    dashes: tuple[float, ...] = ()

    @property
    def line(self) -> dict[str, Any]:
        """Return this style as keyword arguments for Matplotlib's `plot`."""
        shape = {"marker": self.marker, "markersize": 4, "linestyle": (0, self.dashes)}
        return {"color": self.colour, "linewidth": 1.3, **shape}


def colouring(sides: list[list[int]]) -> dict[int, int]:
    """Return an index into COLOURS and MARKERS for each of the leading entries of each side.

    Colours are assigned in order of name, so an entry keeps its colour when ranks change. The two
    sides may share colours, because no figure has curves for both.
    """
    leaders = [entry for side in sides for entry in sorted(side[: len(COLOURS)])]
    return {entry: at % len(COLOURS) for at, entry in enumerate(leaders)}


class LabelRenderer:
    """Prepares labels and saves figures in one output format.

    SVG leaves the choice of fonts to its viewer. Other formats use this machine's fonts, and a
    character that none of those fonts has is spelt out as its code point.
    """

    def __init__(self, format: str, texts: list[str], public: Callable[[str], str]) -> None:
        self.format, self._public = format, public
        non_ascii = (
            {c for text in texts for c in text if not c.isascii()} if format != "svg" else set()
        )
        fonts = {character: _font_with(character) for character in sorted(non_ascii)}
        self._families = list(
            dict.fromkeys(["DejaVu Sans", *filter(None, fonts.values()), "sans-serif"])
        )
        self._spelt_out = {ord(c): f"[U+{ord(c):04X}]" for c, font in fonts.items() if font is None}

    def __call__(self, text: str) -> str:
        """Return a user's text as a label that is short, printable and free of private details."""
        text = printable(self._public(text))
        if len(text) > _LONGEST_LABEL:  # Keep the end, where a sweep's entries differ.
            text = f"{text[: _LONGEST_LABEL // 2 - 1]}…{text[-_LONGEST_LABEL // 2 :]}"
        return text.translate(self._spelt_out)

    @contextmanager
    def drawing(self) -> Iterator[None]:
        """Apply Arena's Matplotlib settings and fonts while figures are drawn or saved."""
        settings = _SETTINGS | {"font.family": self._families, "svg.hashsalt": "arena"}
        with matplotlib.rc_context(settings), warnings.catch_warnings():
            # A glyph can be missing only when text is measured for SVG, which does no harm.
            warnings.filterwarnings("ignore", "Glyph .* missing")
            yield

    def render(self, figure: Figure) -> bytes:
        """Return a figure as a file's bytes, undated so that equal figures give equal files."""
        undated = {
            "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
            "pdf": {"CreationDate": None},
        }
        stream = io.BytesIO()
        # Lay the figure out here, because `savefig` would draw everything twice to do so.
        if layout := figure.get_layout_engine():
            figure.set_dpi(_DPI if self.format == "png" else 72)  # Measure as the format will.
            get_registered_canvas_class(self.format)(figure)
            layout.execute(figure)
            with matplotlib.rc_context({"figure.constrained_layout.use": False}):
                figure.set_layout_engine(None)
        figure.savefig(stream, format=self.format, dpi=_DPI, metadata=undated.get(self.format))
        return stream.getvalue()


def plain_log_axis(axis: Any, most: int = 7) -> None:
    """Label a logarithmic axis with about `most` plain numbers.

    Matplotlib's own labels need its math parser, which is off because it would misread names.
    """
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
    """Return the name of an installed font that has the character, or None if none has it."""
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
