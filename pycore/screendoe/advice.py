"""Messages that hold their advice as fields, and spell it in the caller's language.

Join a message from its pieces with ``+``, as in ``"Use " + option("runs", 12) + " or more."``. An f-string would keep
the words and lose the fields.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

from screendoe.languages import language, literal, option_text, shell_word

_FLAGS = {"ranges": "--range", "constraints": "--constraint"}  # where they differ from the arguments' names


class Option(NamedTuple):
    """An argument that a message names. Its value is None unless the message advises one."""

    name: str
    value: Any = None


class Message(str):
    """The text of an error or a warning, with the `options` that it names."""

    options: tuple[Option, ...]

    def __new__(cls, text: str, options: Iterable[Option] = ()) -> Self:
        message = super().__new__(cls, text)
        message.options = tuple(options)
        return message

    def __add__(self, other: str) -> "Message":
        return Message(f"{self}{other}", (*self.options, *options_of(other)))

    def __radd__(self, other: str) -> "Message":
        return Message(f"{other}{self}", (*options_of(other), *self.options))


def options_of(text: str) -> tuple[Option, ...]:
    return text.options if isinstance(text, Message) else ()


def option(name: str, value: Any = None) -> str:
    """An argument by its Python name, with any value that is advised for it."""
    if value is None:
        words = flag(name) if language() == "shell" else f"`{name}`"
    elif language() == "shell":
        words = flag(name) if value is True else f"{flag(name)} {shell_word(option_text(value))}"
    else:
        shown = value[0] if isinstance(value, list) and len(value) == 1 else value
        words = f"`{name}{' = ' if language() == 'r' else '='}{literal(shown)}`"
    return Message(words, [Option(name, value)])


def flag(name: str) -> str:
    return _FLAGS.get(name) or f"--{name.replace('_', '-')}"


def command(name: str) -> str:
    """One of our functions, as the caller knows it."""
    return by_language(shell=f"`screendoe {name}`", python=f"`sd.{name}`", r=f"`screendoe_{name}()`")


def by_language(*, shell: str, python: str, r: str) -> str:
    """For the little advice that differs by more than its spelling."""
    return {"shell": shell, "python": python, "r": r}[language()]
