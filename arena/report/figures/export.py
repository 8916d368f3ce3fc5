"""A tournament's figures, as files and for notebooks."""

import base64
import html
from collections.abc import Iterator

from arena.report.figures.catalog import FigureCatalog
from arena.report.figures.style import Figure
from arena.results.results import Results, view_of
from arena.results.view import ResultsView


class Figures(dict[str, Figure]):
    """Matplotlib figures, keyed by name. A notebook shows them all, with their captions."""

    def __init__(self) -> None:
        self.captions: dict[str, str] = {}

    def _repr_html_(self) -> str:
        parts = []
        for name, figure in self.items():
            png, size = figure._repr_png_()
            source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
            caption = html.escape(f"{name}: {self.captions.get(name, '')}")
            parts.append(
                f'<figure><img src="{source}" width="{size["width"]}" alt="{html.escape(name)}">'
                f'<figcaption class="tex2jax_ignore mathjax_ignore">{caption}</figcaption></figure>'
            )
        return "\n".join(parts)


def figures(results: Results) -> Figures:
    """Return the figures that `write_report` can write, keyed by the names of their files."""
    catalog, by_name = FigureCatalog(view_of(results), "png"), Figures()
    with catalog.label.drawing():
        for spec in catalog.specs():
            by_name[spec.name], by_name.captions[spec.name] = spec.draw(), spec.caption
    return by_name


def figure_files(view: ResultsView, format: str) -> Iterator[tuple[str, bytes]]:
    """Yield the file name and the content of each figure, in the given format."""
    catalog = FigureCatalog(view, format)
    for spec in catalog.specs():
        with catalog.label.drawing():
            content = catalog.label.render(spec.draw())
        yield f"{spec.name}.{format}", content
