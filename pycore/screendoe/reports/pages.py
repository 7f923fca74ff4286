"""Documents as HTML."""

import base64
from collections.abc import Mapping
from typing import Any

import jinja2
from markupsafe import Markup

from screendoe.errors import printable
from screendoe.reports.document import Document, InText, Plot
from screendoe.reports.origin import Origin


def _without_controls(value: Any) -> Any:
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("screendoe.reports"),
    autoescape=jinja2.select_autoescape(["html"]),
    keep_trailing_newline=True,
    trim_blocks=True,
    undefined=jinja2.StrictUndefined,
)
_PAGES = TEMPLATES.overlay(finalize=_without_controls)


def as_fragment(document: Document) -> str:
    """The tables and any profiler, for a notebook."""
    return _PAGES.get_template("fragment.html").render(document=document, never=InText.NEVER, framed=framed_profiler)


def as_page(document: Document, svgs: Mapping[Plot, bytes], origin: Origin) -> str:
    """One file, which loads nothing from outside."""
    images = {plot: Markup(base64.b64encode(svg).decode()) for plot, svg in svgs.items()}
    return _PAGES.get_template("page.html").render(document=document, images=images, origin=origin)


def profiler_page(data: Mapping[str, Any]) -> str:
    """A page that holds only the profiler."""
    return _PAGES.get_template("profiler.html").render(data=data)


def framed_profiler(data: Mapping[str, Any]) -> Markup:
    """The profiler's page in a frame of its own, where no script or style of a notebook can reach it.

    It is one line, and holds nothing that knitr, Quarto or MathJax would act on.
    """
    source = str(Markup.escape(profiler_page(data)))
    for mark in "\n`$\\":
        source = source.replace(mark, f"&#{ord(mark)};")
    source = source.replace("{{", "{&#123;")
    return Markup(f'<iframe title="Profiler" style="width: 100%; height: 46rem; border: 0" srcdoc="{source}"></iframe>')
