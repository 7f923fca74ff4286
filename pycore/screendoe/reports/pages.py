"""Documents as HTML."""

import base64
from collections.abc import Mapping, Sequence

import jinja2

from screendoe.reports.document import Document
from screendoe.reports.origin import Origin

TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("screendoe.reports"),
    autoescape=jinja2.select_autoescape(["html"]),
    keep_trailing_newline=True,
    trim_blocks=True,
    undefined=jinja2.StrictUndefined,
)


def as_fragment(document: Document) -> str:
    """For a notebook."""
    return TEMPLATES.get_template("fragment.html").render(document=document)


def as_page(documents: Sequence[Document], svgs: Sequence[Mapping[str, bytes]], origin: Origin) -> str:
    """One file, which loads nothing from outside. `svgs` holds each document's plots by name."""
    images = [{name: base64.b64encode(svg).decode() for name, svg in each.items()} for each in svgs]
    return TEMPLATES.get_template("page.html").render(documents=documents, images=images, origin=origin)
