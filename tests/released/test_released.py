"""A program written against a release keeps working. The recorded files never change: add one for each release."""

import json
from pathlib import Path

import pytest

import screendoe as sd
from tests.released import surface

HERE = Path(__file__).parent
RELEASES = sorted(HERE.glob("*.txt"))


def missing(release, now):
    return sorted(set(release.read_text("utf-8").splitlines()) - set(now))


def test_nothing_that_was_released_is_missing():
    now = surface.surface()
    assert {release.stem: missing(release, now) for release in RELEASES} == {"0aa001d": [], "b54976f": []}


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


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize(
    ("sheet", "result"),
    [("b54976f/sheet", "analysis"), ("0aa001d/sheet", "analysis"), ("0aa001d/split-plot", "split-plot")],
)
def test_stored_run_sheets_give_their_stored_results(sheet, result, suffix):
    path = HERE / f"{sheet}{suffix}"
    stored, now = json.loads(path.with_name(f"{result}.json").read_text("utf-8")), sd.analyze(path).to_dict()
    assert set(stored) <= set(now)
    for key in ("runs", "factors", "block", "coding", "active_factors", "second_order_terms"):
        assert now[key] == stored[key]
    for key in ("p_values", "coefficients"):
        assert now[key] == pytest.approx(stored[key], rel=1e-6, abs=1e-9)


def test_a_stored_confirmation_sheet_opens_whole():
    folder = HERE / "0aa001d"
    (stored,) = json.loads((folder / "confirmation.json").read_text("utf-8"))["checks"]
    (now,) = sd.confirm(sd.analyze(folder / "sheet.csv"), folder / "confirm.csv").to_dict()["checks"]
    for key in ("settings", "runs", "observed", "agrees"):
        assert now[key] == stored[key]
