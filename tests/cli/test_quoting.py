"""Suggested commands give the program the words that were meant, in a POSIX shell and in Windows' cmd."""

import random
import re
import shlex
from types import SimpleNamespace

from screendoe import languages

MARKS = [*" \"'\\<>&|^%()!`{$=,;*", "%PATH%", "{{", "Temp", "é"]


def after_cmd(line):
    """What cmd hands to the program, by its documented rules. It fails where cmd itself would act."""
    assert not re.search(r"%\w+%", line)
    passed, is_quoted, marks = "", False, iter(line)
    for mark in marks:
        is_quoted ^= mark == '"'
        assert is_quoted or mark not in "<>&|()"
        passed += next(marks) if mark == "^" and not is_quoted else mark
    return passed


def arguments_of(line):
    """As Microsoft's C library splits a command line."""
    words, is_quoted, at = [""], False, 0
    while at < len(line):
        if slashes := re.match(r'(\\+)"', line[at:]):
            pairs, odd = divmod(len(slashes[1]), 2)
            words[-1] += "\\" * pairs + '"' * odd
            at += len(slashes[1]) + odd
        elif is_quoted and line[at : at + 2] == '""':
            words[-1] += '"'
            at += 2
        else:
            if line[at] == '"':
                is_quoted = not is_quoted
            elif line[at] == " " and not is_quoted:
                words.append("")
            else:
                words[-1] += line[at]
            at += 1
    return words


def awkward_commands():
    rng = random.Random(0)
    return [["".join(rng.choices(MARKS, k=rng.randint(1, 6))) for _ in range(3)] for _ in range(500)]


def test_in_a_posix_shell():
    for words in awkward_commands():
        assert shlex.split(languages.shell_command(words)) == words


def test_in_cmd(monkeypatch):
    monkeypatch.setattr(languages, "os", SimpleNamespace(name="nt"))
    assert languages.shell_command(["--constraint", "A+B<=1"]) == '--constraint "A+B<=1"'
    for words in awkward_commands():
        assert arguments_of(after_cmd(languages.shell_command(words))) == words
