"""Writing a report: one HTML page, or Markdown with a folder of images."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from screendoe.errors import InputError
from screendoe.reports.document import Document
from screendoe.reports.origin import Origin
from screendoe.writing import check_target, write_atomically

_PAGES, _MARKDOWN = (".html", ".htm"), (".md", ".qmd", ".rmd")


def check_report_target(path: str | os.PathLike[str], force: bool) -> Path:
    target = check_target(path, _PAGES + _MARKDOWN, force)
    if target.suffix.lower() in _MARKDOWN and (folder := _image_folder(target)).exists():
        if not folder.is_dir():
            raise InputError(f"Cannot write the images: {folder} is a file. Choose another name for the report.")
        if any(folder.iterdir()) and not force:
            raise InputError(f"{folder} already holds files. Choose another name for the report, or use --force.")
    return target


def _image_folder(target: Path) -> Path:
    """Not NAME_files, which Quarto and R Markdown take for their own and may delete."""
    return target.with_name(f"{target.stem}-images")


def write_report(
    target: Path, documents: Sequence[Document], figures: Sequence[dict[str, Any]], origin: Origin, force: bool
) -> None:
    """`figures` holds each document's plots by name."""
    from screendoe.reports.markdown import as_markdown
    from screendoe.reports.pages import as_page
    from screendoe.reports.plots.canvas import image

    if target.suffix.lower() in _PAGES:
        svgs = [{name: image(figure, "svg") for name, figure in each.items()} for each in figures]
        text = as_page(documents, svgs, origin)
    else:
        paths = _write_images(_image_folder(target), figures, force)
        text = as_markdown(list(map(_with_font_warning, documents, figures)), paths, origin)
    write_atomically(target, text.encode(errors="replace"), force)


def _write_images(folder: Path, figures: Sequence[dict[str, Any]], force: bool) -> list[dict[str, str]]:
    from screendoe.reports.plots.canvas import image

    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}. Write elsewhere.") from None
    paths: list[dict[str, str]] = []
    for number, each in enumerate(figures, 1):
        files = {name: name + f"-{number}" * (len(figures) > 1) + ".png" for name in each}
        for name, file in files.items():
            write_atomically(folder / file, image(each[name], "png"), force)
        paths.append({name: f"{folder.name}/{file}" for name, file in files.items()})
    return paths


def _with_font_warning(document: Document, figures: dict[str, Any]) -> Document:
    from screendoe.reports.plots.lettering import undrawable

    if not (missing := sorted(set().union(*map(undrawable, figures.values())))):
        return document
    warning = (
        f"No installed font has {' '.join(missing[:5])}, so the plots show boxes instead. Install one, such as Noto "
        "Sans, or write the report as HTML, where the browser draws the text."
    )
    return replace(document, warnings=[*document.warnings, warning])
