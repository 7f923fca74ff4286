"""Where a command's results go: results to standard output, all else to standard error."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from screendoe.errors import printable

_ALWAYS_SHOWN = ("Columns", "Check against R")
_NOT_REPEATED = ("-o", "--output", "--report", "--r-script", "--seed")


class Delivery:
    """Made before the work starts, so that a bad path costs no time."""

    def __init__(
        self,
        as_json: bool,
        force: bool = False,
        report: Path | None = None,
        sheet: Path | None = None,
        r_script: Path | None = None,
        results: int = 1,
    ) -> None:
        from screendoe.reports.files import check_report_target
        from screendoe.tables.sheets import SHEET_SUFFIXES
        from screendoe.tables.writing import check_target

        self.as_json, self.force = as_json, force
        self.report = check_report_target(report, force) if report else None
        # For each file: its path, the place of its result, and the result's method that writes it.
        self.files = [
            (check_target(_numbered(path, place, results), suffixes, force), place, method)
            for path, suffixes, method in [(sheet, SHEET_SUFFIXES, "save"), (r_script, [".r"], "to_r_script")]
            if path
            for place in range(results)
        ]

    def deliver(self, results: Sequence[Any]) -> None:
        from screendoe.api.reporting import report_on
        from screendoe.reports.text import as_text

        documents = [result._document() for result in results]
        if self.as_json:
            dictionaries = [result.to_dict() for result in results]
            records = [each for whole in dictionaries for each in whole.get("designs") or whole.get("results", [whole])]
            print(json.dumps(records, indent=2, allow_nan=False))
            sections = (s for document in documents for s in document.sections if s.title.startswith(_ALWAYS_SHOWN))
            for lines in dict.fromkeys(tuple(section.lines) for section in sections):
                say("\n".join(map(printable, lines)))
        else:
            print("\n\n\n".join(as_text(document, with_warnings=False) for document in documents))
        for warning in dict.fromkeys(warning for document in documents for warning in document.warnings):
            say(f"Warning: {printable(warning)}")
        for path, place, method in self.files:
            getattr(results[place], method)(path, force=self.force)
            say(f"Wrote {path}.")
        if self.report:
            report_on(results, self.report, self.force, _repeat_command(getattr(results[0], "seed", None)))
            say(f"Wrote {self.report}.")


def _repeat_command(seed: int | None) -> str:
    """This command with its seed. It writes no file, so that running it cannot overwrite a filled-in sheet."""
    from screendoe.reports.origin import shell_command

    words, kept = iter(sys.argv[1:]), ["screendoe"]
    for word in words:
        if word in _NOT_REPEATED:
            next(words, None)
        elif word != "--force" and word.partition("=")[0] not in _NOT_REPEATED and not word.startswith("-o"):
            kept.append(word)
    return shell_command(kept if seed is None else [*kept, "--seed", str(seed)])


def _numbered(path: Path, place: int, count: int) -> Path:
    """Several responses get a file each: out-1.R, out-2.R, …"""
    return path.with_stem(f"{path.stem}-{place + 1}") if count > 1 and path.name else path


def say(message: str) -> None:
    sys.stdout.flush()
    print(message, file=sys.stderr)
