"""The `report` method, which designs, evaluations, analyses, optima and simulations all have."""

import os
from dataclasses import replace
from pathlib import Path

from screendoe.api.result import Result, showing_progress
from screendoe.reports.document import Document
from screendoe.reports.files import check_report_target, write_report
from screendoe.reports.origin import origin


class Reportable(Result):
    def report(
        self, path: str | os.PathLike[str], *, force: bool = False, title: str | None = None, author: str | None = None
    ) -> Path:
        """Write this result up. The name's ending chooses the form: .html, .docx, .md, .qmd or .Rmd.

        Markdown has its plots in the folder NAME-images. An existing file takes `force`, and is kept under a new name
        unless it is a report just as screendoe wrote it.
        """
        target = check_report_target(path, force)
        with showing_progress():
            write_up(self._document(), target, force, title, author, self._command, getattr(self, "seed", None))
        return target


def write_up(
    document: Document, target: Path, force: bool, title: str | None, author: str | None, command: str, seed: int | None
) -> None:
    if title:
        document = replace(document, title=str(title))
    write_report(target, document, origin(command, seed, str(author or "")), force)
