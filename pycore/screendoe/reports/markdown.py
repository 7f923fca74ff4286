"""Documents as Markdown that Quarto, R Markdown and GitHub all read alike."""

import re
from collections.abc import Iterator, Mapping, Sequence
from urllib.parse import quote

from screendoe.errors import printable
from screendoe.reports.document import Document, Plot, Section, Table
from screendoe.reports.origin import Origin


def as_markdown(document: Document, images: Mapping[Plot, str], profiler: str, origin: Origin) -> str:
    """`images` holds the relative path of each plot, and `profiler` the Markdown that shows any profiler."""
    blocks = [f"# {_text(document.title)}", _line(" · ".join(filter(None, [origin.byline, document.subtitle])))]
    blocks.append("\n>\n".join(f"> {_line(text)}" for text in document.conclusion))
    for section in document.sections:
        blocks += _section(section, "##", images, profiler)
    blocks += _warnings(document.warnings, "##")
    for part in document.parts:
        blocks.append(f"## {_text(part.title)}")
        for section in part.sections:
            blocks += _section(section, "###", images, profiler)
        blocks += _warnings(part.warnings, "###")
    blocks += ["## To repeat this", *map(_line, origin.lines), f"```\n{origin.command}\n```"]
    return "\n\n".join(blocks) + "\n"


def _section(section: Section, level: str, images: Mapping[Plot, str], profiler: str) -> Iterator[str]:
    yield f"{level} {_text(section.title)}"
    yield from map(_line, section.lines)
    if section.table:
        yield from map(_table, section.table.in_parts())
    if section.profiler:
        yield profiler
    yield from (f"![{_text(section.title)}]({quote(images[plot])})" for plot in section.plots)
    if section.reading:
        yield f"**How to read it.** {_text(section.reading)}"


def _warnings(texts: Sequence[str], level: str) -> Iterator[str]:
    if texts:
        yield f"{level} Warnings"
        yield from (f"- {_line(text)}" for text in texts)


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
