"""Where a command's results go: results to standard output, all else to standard error."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from screendoe.errors import printable


class Delivery:
    """Made before the work starts, so that a bad path costs no time."""

    def __init__(self, as_json: bool, force: bool = False, sheet: Path | None = None) -> None:
        from screendoe.tables.writing import SHEET_SUFFIXES, check_target

        self.as_json, self.force, self.sheet = as_json, force, sheet
        if sheet:
            check_target(sheet, SHEET_SUFFIXES, force)

    def deliver(self, results: Sequence[Any]) -> None:
        from screendoe.reports.text import as_text

        documents = [result._document() for result in results]
        if self.as_json:
            dictionaries = [result.to_dict() for result in results]
            print(json.dumps([each for d in dictionaries for each in d.get("designs", [d])], indent=2, allow_nan=False))
            sections = (s for document in documents for s in document.sections if s.title.startswith("Columns"))
            for lines in dict.fromkeys(tuple(section.lines) for section in sections):
                say("\n".join(map(printable, lines)))
        else:
            print("\n\n\n".join(as_text(document, with_warnings=False) for document in documents))
        for warning in dict.fromkeys(warning for document in documents for warning in document.warnings):
            say(f"Warning: {printable(warning)}")
        if self.sheet:
            say(f"Wrote {results[0].save(self.sheet, force=self.force)}.")


def say(message: str) -> None:
    sys.stdout.flush()
    print(message, file=sys.stderr)
