"""`report`, which designs, evaluations, analyses and simulations all have."""

import os
from collections.abc import Sequence
from pathlib import Path

from screendoe.api.result import Result, showing_progress
from screendoe.reports.files import check_report_target, write_report
from screendoe.reports.origin import origin


class Reportable(Result):
    def report(self, path: str | os.PathLike[str], *, force: bool = False) -> Path:
        """Write a self-contained page (.html), or Markdown (.md) with its plots in the folder NAME-images.

        An existing file is kept unless `force` is set.
        """
        return report_on([self], path, force, self._command)


def report_on(results: Sequence[Reportable], path: str | os.PathLike[str], force: bool, command: str) -> Path:
    """One report on one result or several."""
    target = check_report_target(path, force)
    with showing_progress():
        documents = [result._document() for result in results]
        figures = [
            {name: getattr(result, f"plot_{name}")() for section in document.sections for name in section.plots}
            for result, document in zip(results, documents, strict=True)
        ]
        write_report(target, documents, figures, origin(command, getattr(results[0], "seed", None)), force)
    return target
