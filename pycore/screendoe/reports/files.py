"""Writing a report: one HTML page, a Word file, or Markdown with a folder of images."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

from screendoe.advice import option
from screendoe.errors import InputError
from screendoe.reports.document import Document, Plot
from screendoe.reports.origin import Origin, time_of_writing
from screendoe.writing import check_target, write_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PAGES, _WORD, _MARKDOWN = (".html", ".htm"), (".docx",), (".md", ".qmd", ".rmd")


def check_report_target(path: str | os.PathLike[str], force: bool) -> Path:
    """Call this before long work too, so that none is lost to a report that cannot be written."""
    target = check_target(path, _PAGES + _WORD + _MARKDOWN, force)
    time_of_writing()
    if target.suffix.lower() in _MARKDOWN and (folder := _image_folder(target)).exists():
        if not folder.is_dir():
            raise InputError(f"Cannot write the images: {folder} is a file. Choose another name for the report.")
        if any(folder.iterdir()) and not force:
            raise InputError(
                f"{folder} already holds files. Choose another name for the report, or use "
                + option("force", True)
                + "."
            )
    return target


def _image_folder(target: Path) -> Path:
    """Not NAME_files, which Quarto and R Markdown take for their own and may delete."""
    return target.with_name(f"{target.stem}-images")


def write_report(target: Path, document: Document, origin: Origin, force: bool) -> None:
    from screendoe.reports.plots.canvas import image

    document = document.without_repeated_readings()
    figures = {plot: plot.draw() for section in document.all_sections for plot in section.plots}
    if target.suffix.lower() in _PAGES:
        from screendoe.reports.pages import as_page

        svgs = {plot: image(figure, "svg") for plot, figure in figures.items()}
        content = as_page(document, svgs, origin).encode(errors="replace")
    elif target.suffix.lower() in _WORD:
        from screendoe.reports.word import DPI, as_word

        pngs = {plot: image(figure, "png", DPI) for plot, figure in figures.items()}
        content = as_word(_with_font_warning(document, figures.values()), pngs, origin)
    else:
        from screendoe.reports.markdown import as_markdown

        paths, profiler = _write_images(_image_folder(target), figures, force), _write_profiler(target, document, force)
        text = as_markdown(_with_font_warning(document, figures.values()), paths, profiler, origin)
        content = text.encode(errors="replace")
    write_file(target, content, force)


def _write_images(folder: Path, figures: Mapping[Plot, "Figure"], force: bool) -> dict[Plot, str]:
    """Gives the relative path of each. Plots of one kind are numbered if there are several."""
    from screendoe.reports.plots.canvas import image

    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}. Write elsewhere.") from None
    totals, seen, paths = Counter(plot.name for plot in figures), Counter[str](), {}
    for plot, figure in figures.items():
        seen[plot.name] += 1
        file = f"{plot.name}-{seen[plot.name]}.png" if totals[plot.name] > 1 else f"{plot.name}.png"
        write_file(folder / file, image(figure, "png"), force)
        paths[plot] = f"{folder.name}/{file}"
    return paths


def _write_profiler(target: Path, document: Document, force: bool) -> str:
    """Gives the Markdown that shows any profiler: a link, or for Quarto and R Markdown the profiler itself."""
    from screendoe.reports.pages import framed_profiler, profiler_page

    data = next((section.profiler() for section in document.all_sections if section.profiler), None)
    if data is None:
        return ""
    if target.suffix.lower() != ".md":
        return f"```{{=html}}\n{framed_profiler(data)}\n```"
    path = _image_folder(target) / "profiler.html"
    write_file(path, profiler_page(data).encode(errors="replace"), force)
    return f"[Open the profiler in a browser.]({quote(path.parent.name)}/{path.name})"


def _with_font_warning(document: Document, figures: Iterable["Figure"]) -> Document:
    from screendoe.reports.plots.lettering import undrawable

    if not (missing := sorted(set().union(*map(undrawable, figures)))):
        return document
    warning = (
        f"No installed font has {' '.join(missing[:5])}, so the plots show boxes instead. Install one, such as Noto "
        "Sans, or write the report as HTML, where the browser draws the text."
    )
    return replace(document, warnings=[*document.warnings, warning])
