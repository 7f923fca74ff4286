"""The one error that bad input raises, and the wording that its messages share."""

import re
from collections.abc import Collection, Iterable, Sequence
from difflib import get_close_matches

from screendoe.advice import Message, options_of

# Control characters, line separators, overrides of direction, and what XML cannot hold.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


class InputError(ValueError):
    """The request or the data cannot be used. The message names the cause and the fix.

    `options` holds the arguments that the message names, each with a `name` and any advised `value`.
    """

    def __init__(self, message: str) -> None:
        super().__init__(printable(message))
        self.options = options_of(message)

    @property
    def message(self) -> Message:
        """The message with its options, to build a longer one on."""
        return Message(str(self), self.options)


class Question(InputError):
    """A table can be read in several ways, and only its owner knows which is right.

    The `guess` names the columns to add to some roles for the likeliest reading, as in ``ignore=("Rep",)``.
    """

    def __init__(self, message: str, **guess: Sequence[str]) -> None:
        super().__init__(message)
        self.guess = guess


def printable(text: str) -> str:
    """A name from a file must not be able to break a line, move the cursor or turn the text that follows round."""
    return _CONTROLS.sub(" ", text)


def listed(items: Iterable[object], most: int = 12) -> str:
    """Join items as prose: ``A, B and C``."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most} more"]
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} and {words[-1]}"


def runs_called(labels: Collection[str], most: int = 12) -> str:
    """``run 4`` or ``runs 4 and 7``."""
    return f"{'run' if len(labels) == 1 else 'runs'} {listed(labels, most)}"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """``1 run`` or ``2 runs``."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that does not exist, suggesting the nearest that does."""
    by_folded = {option.casefold(): option for option in known}
    nearest = get_close_matches(str(name).casefold(), by_folded, n=1, cutoff=0.5)
    hint = f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""
    return InputError(f"There is no {kind} {name!r}.{hint} Choose from {listed(by_folded.values(), 30)}.")
