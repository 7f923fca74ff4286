"""Documents as Markdown that Quarto, R Markdown and GitHub all read alike."""

import re
from collections.abc import Iterator, Mapping, Sequence
from urllib.parse import quote

from screendoe.errors import printable
from screendoe.reports.document import Document, Section, Table
from screendoe.reports.origin import Origin


def as_markdown(documents: Sequence[Document], images: Sequence[Mapping[str, str]], origin: Origin) -> str:
    """`images` holds the relative path of each document's plots by name."""
    blocks = []
    for document, paths in zip(documents, images, strict=True):
        blocks += [f"# {_text(document.title)}", "\n>\n".join(f"> {_line(text)}" for text in document.paragraphs)]
        blocks += [block for section in document.with_warnings_in_place() for block in _section(section, paths)]
    blocks += ["## To repeat this", *map(_line, origin.lines), f"```\n{origin.command}\n```"]
    return "\n\n".join(blocks) + "\n"


def _section(section: Section, paths: Mapping[str, str]) -> Iterator[str]:
    if section.profiler:
        return
    if section.opens_a_part:
        yield "* * *"
    yield f"## {_text(section.title)}"
    yield from ("- " * section.bullets + _line(line) for line in section.lines)
    yield from map(_table, section.table.in_parts() if section.table else [])
    yield from (f"![{_text(section.title)}]({quote(paths[name])})" for name in section.plots)
    if section.reading:
        yield f"**How to read it.** {_text(section.reading)}"


def _table(table: Table) -> str:
    rows = [[_text(cell) for cell in row] for row in (table.header, *table.rows)]
    widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    right = [table.right_aligned(column) for column in range(len(widths))]
    rows.insert(1, ["-" * (w - 1) + ":" if r else ":" + "-" * (w - 1) for w, r in zip(widths, right, strict=True)])
    padded = ([c.rjust(w) if r else c.ljust(w) for c, w, r in zip(row, widths, right, strict=True)] for row in rows)
    return "\n".join(f"| {' | '.join(row)} |" for row in padded)


def _text(text: str) -> str:
    r"""A backslash is not always enough: knitr runs \`r code\`, and R Markdown reads \[ as mathematics."""
    text = re.sub(r"[&\\`\[\]<>]", lambda found: f"&#{ord(found[0])};", printable(text))
    return re.sub(r"""[*_^~$|@{}"]|(?<!\w)'|(?<!&)#|(?<=-)-|-(?=-)|(?<=\.)\.""", r"\\\g<0>", text)


def _line(text: str) -> str:
    """At the start of a line, other marks would begin a list."""
    marker = r"^(\(?\w+(?=[.)]\s)|Table(?=:)|(?=[-+:%]))(.)"
    return re.sub(marker, lambda found: f"{found[1]}&#{ord(found[2])};", _text(text.strip()))
