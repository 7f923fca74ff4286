"""Where a command's results go: results to standard output, all else to standard error."""

import json
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import screendoe as sd
from screendoe.errors import InputError, printable
from screendoe.languages import shell_command

if TYPE_CHECKING:
    from screendoe.reports.document import Document

_NOT_REPEATED = ("-o", "--output", "--report", "--r-script", "--seed", "--force")
# The options of the running command that take a value.
VALUED: set[str] = set()


class Delivery:
    """Made before the work starts, so that a bad path costs no time."""

    def __init__(self, given: dict[str, Any], results: int = 1) -> None:
        """Take the options that say where the result goes out of those `given`."""
        from screendoe.reports.files import check_report_target
        from screendoe.tables.sheets.saving import SHEET_SUFFIXES

        self.as_json, self.force = given.pop("as_json"), given.pop("force", False)
        self.everything = given.pop("everything", False)
        self.title, self.author = given.pop("title", None), given.pop("author", None)
        report, sheet, r_script = (given.pop(name, None) for name in ("report", "output", "r_script"))
        if (self.title or self.author) and not report:
            raise InputError("--title and --author are for a report. Name its file with --report.")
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
        """The path of each file to write, the place of its result, and the result's method that writes it."""
        from screendoe.writing import check_target

        return [
            (check_target(_numbered(path, place, results), suffixes, self.force), place, method)
            for path, suffixes, method in self.targets
            for place in range(results)
        ]

    def deliver(self, results: Sequence[Any]) -> None:
        """Files come first, since whatever reads the output may close it. If one fails, the result is still shown."""
        from screendoe.api.reporting import write_up
        from screendoe.api.result import showing_progress

        with showing_progress():
            documents = _documents(results)
        written = []
        try:
            for path, place, method in self._files(len(results)):
                before = _study_beside(path)
                getattr(results[place], method)(path, force=self.force)
                written.append(path)
                if method == "save" and (after := _study_beside(path)) and after != before:
                    written.append(after[0])
            if self.report:
                seed = getattr(results[0], "seed", None)
                with showing_progress():
                    write_up(
                        documents[0], self.report, self.force, self.title, self.author, _repeat_command(seed), seed
                    )
                written.append(self.report)
        except InputError:
            self._show(results, documents, written)
            raise
        self._show(results, documents, written)

    def _show(self, results: Sequence[Any], documents: Sequence["Document"], written: list[Path]) -> None:
        from screendoe.reports.text import in_two_halves

        if self.as_json:
            dictionaries = [result.to_dict() for result in results]
            records = [each for whole in dictionaries for each in whole.get("designs") or whole.get("results", [whole])]
            print(json.dumps(records, indent=2, allow_nan=False))
            sections = (s for document in documents for s in document.all_sections if s.beside_json)
            for lines in dict.fromkeys(tuple(section.lines) for section in sections):
                say("\n".join(map(printable, lines)))
            _warn(text for document in documents for text in [*document.warnings, *document.later_warnings])
        else:
            for place, document in enumerate(documents):
                first, rest = in_two_halves(document, self.everything)
                print(f"\n\n{first}" if place else first, end="\n\n" if rest else "\n")
                _warn(document.warnings)
                if rest:
                    print(rest)
                _warn(document.later_warnings)
        for path in written:
            say(f"Wrote {path}.")


def _documents(results: Sequence[Any]) -> list["Document"]:
    """Several analyses share one document."""
    if len(results) > 1 and all(isinstance(result, sd.Analysis) for result in results):
        from screendoe.api.writing_up import document_of

        return [document_of(results)]
    return [result._document() for result in results]


@contextmanager
def plain_warnings() -> Iterator[None]:
    """What Python's callers get as a warning is shown like any other, and no filter can hide it."""
    with warnings.catch_warnings():
        warnings.filterwarnings("always", category=UserWarning, module="screendoe")
        warnings.showwarning = lambda message, *_, **__: _warn([str(message)])
        yield


def _warn(texts: Iterable[str]) -> None:
    for warning in dict.fromkeys(texts):
        say(f"Warning: {printable(warning)}")


def _study_beside(sheet: Path) -> tuple[Path, bytes] | None:
    from screendoe.tables.sheets.companions import study_file_of

    path = study_file_of(sheet)
    return (path, path.read_bytes()) if path else None


def _check_beside(sheet: Path, study: str | None) -> None:
    """A study that the user has written is in the way of the new sheet's, unless it is the one being used."""
    from screendoe.experiment.study import as_study
    from screendoe.tables.sheets.study_beside import check_study_place

    check_study_place(sheet.expanduser(), as_study(study), ())


def _repeat_command(seed: int | None) -> str:
    """This command with its seed. It writes no file, so that running it cannot overwrite a filled-in sheet."""
    words, kept = iter(sys.argv[1:]), ["screendoe"]
    for word in words:
        name = word.partition("=")[0] if word.startswith("--") else word[:2]
        # The word after an option is its value, whatever it looks like.
        whole = [word]
        if word == name and name in VALUED:
            whole += islice(words, 1)
        if word == "--":
            kept += [word, *words]
        elif name not in _NOT_REPEATED:
            kept += whole
    if seed is not None:
        at = kept.index("--") if "--" in kept else len(kept)
        kept[at:at] = ["--seed", str(seed)]
    return shell_command(map(printable, kept))


def _numbered(path: Path, place: int, count: int) -> Path:
    """Several responses get a file each: out-1.R, out-2.R, …"""
    return path.with_stem(f"{path.stem}-{place + 1}") if count > 1 and path.name else path


def say(message: str) -> None:
    sys.stdout.flush()
    print(message, file=sys.stderr)
