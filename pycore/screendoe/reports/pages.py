"""A document as HTML."""

import jinja2

from screendoe.reports.document import Document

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
