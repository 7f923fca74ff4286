"""Where a command's results go: results to standard output, all else to standard error."""

import json
import sys
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from screendoe.errors import InputError, printable

_ALWAYS_SHOWN = ("Columns", "Check against R")
_NOT_REPEATED = ("-o", "--output", "--report", "--r-script", "--seed", "--force")
# The options of the running command that take a value.
VALUED: set[str] = set()


class Delivery:
    """Made before the work starts, so that a bad path costs no time."""

    def __init__(self, given: dict[str, Any], results: int = 1) -> None:
        """It takes its own options out of those `given`."""
        from screendoe.reports.files import check_report_target
        from screendoe.tables.sheets.companions import SHEET_SUFFIXES

        self.as_json, self.force = given.pop("as_json"), given.pop("force", False)
        report, sheet, r_script = (given.pop(name, None) for name in ("report", "output", "r_script"))
        self.report = check_report_target(report, self.force) if report else None
        self.targets = [
            (path, suffixes, method)
            for path, suffixes, method in [(sheet, SHEET_SUFFIXES, "save"), (r_script, [".r"], "to_r_script")]
            if path
        ]
        self._files(results)
        if sheet and not self.force:
            _check_beside(sheet, given.get("study"))

    def _files(self, results: int) -> list[tuple[Path, int, str]]:
        """For each: its path, the place of its result, and the result's method that writes it."""
        from screendoe.writing import check_target

        return [
            (check_target(_numbered(path, place, results), suffixes, self.force), place, method)
            for path, suffixes, method in self.targets
            for place in range(results)
        ]

    def deliver(self, results: Sequence[Any]) -> None:
        """Files come first, since whatever reads the output may close it. If one fails, the result is still shown."""
        from screendoe.api.reporting import report_on

        written = []
        try:
            for path, place, method in self._files(len(results)):
                before = _study_beside(path)
                getattr(results[place], method)(path, force=self.force)
                written.append(path)
                if method == "save" and (after := _study_beside(path)) and after != before:
                    written.append(after[0])
            if self.report:
                command = _repeat_command(getattr(results[0], "seed", None))
                written.append(report_on(results, self.report, self.force, command))
        except InputError:
            self._show(results, written)
            raise
        self._show(results, written)

    def _show(self, results: Sequence[Any], written: list[Path]) -> None:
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
        for path in written:
            say(f"Wrote {path}.")


def _study_beside(sheet: Path) -> tuple[Path, bytes] | None:
    from screendoe.tables.sheets.companions import study_file_of

    path = study_file_of(sheet)
    return (path, path.read_bytes()) if path else None


def _check_beside(sheet: Path, study: str | None) -> None:
    """A study that the user has written would be taken for that of the new sheet, unless it is the one being used."""
    from screendoe.tables.sheets.companions import in_the_way, is_edited, study_file_of

    path = study_file_of(sheet)
    if path and is_edited(path) and not (study and Path(study).is_file() and path.samefile(study)):
        raise in_the_way(path)


def _repeat_command(seed: int | None) -> str:
    """This command with its seed. It writes no file, so that running it cannot overwrite a filled-in sheet."""
    from screendoe.reports.origin import shell_command

    words, kept = iter(sys.argv[1:]), ["screendoe"]
    for word in words:
        name = word.partition("=")[0] if word.startswith("--") else word[:2]
        # The word after an option is its value, whatever it looks like.
        whole = [word, *islice(words, len(word) > 1 and word == name and name in VALUED)]
        kept += [word, *words] if word == "--" else whole * (name not in _NOT_REPEATED)
    at = kept.index("--") if "--" in kept else len(kept)
    return shell_command([*kept[:at], *([] if seed is None else ["--seed", str(seed)]), *kept[at:]])


def _numbered(path: Path, place: int, count: int) -> Path:
    """Several responses get a file each: out-1.R, out-2.R, …"""
    return path.with_stem(f"{path.stem}-{place + 1}") if count > 1 and path.name else path


def say(message: str) -> None:
    sys.stdout.flush()
    print(message, file=sys.stderr)
