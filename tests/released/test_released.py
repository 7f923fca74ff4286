"""A program written against a release keeps working. The recorded files never change: add one for each release."""

from pathlib import Path

import pytest

import screendoe as sd
from tests.released import surface

RELEASES = sorted(Path(__file__).parent.glob("*.txt"))


def missing(release, now):
    return sorted(set(release.read_text("utf-8").splitlines()) - set(now))


def test_nothing_that_was_released_is_missing():
    now = surface.surface()
    assert {release.stem: missing(release, now) for release in RELEASES} == {"b54976f": []}


@pytest.mark.parametrize(
    ("changed", "lost"),
    [
        (lambda factors, *, fake=0: None, "argument dsd(fake) at 1"),
        (lambda factors, fake: None, "argument dsd(fake) is optional"),
        (lambda factors, fake=0: None, "argument dsd(seed)"),
    ],
)
def test_a_changed_argument_is_noticed(changed, lost, monkeypatch):
    assert lost not in missing(RELEASES[0], surface._names())
    monkeypatch.setattr(sd, "dsd", changed)
    assert lost in missing(RELEASES[0], surface._names())
