"""A program written against a release keeps working. The recorded files never change: add one for each release."""

import json
from pathlib import Path

import pytest

import screendoe as sd
from screendoe.experiment.study import as_study
from tests.released import surface

HERE = Path(__file__).parent
RELEASES = sorted(HERE.glob("*.txt"))


def missing(release, now):
    return sorted(set(release.read_text("utf-8").splitlines()) - set(now))


def read_json(path):
    return json.loads(path.read_text("utf-8"))


def test_nothing_that_was_released_is_missing():
    now = surface.surface()
    assert {release.stem: missing(release, now) for release in RELEASES} == {
        "0aa001d": [],
        "b54976f": [],
        "f36d9f4": [],
    }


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
    [
        ("b54976f/sheet", "analysis"),
        ("0aa001d/sheet", "analysis"),
        ("0aa001d/split-plot", "split-plot"),
        ("f36d9f4/sheet", "analysis"),
        ("f36d9f4/grown", "grown"),
        ("f36d9f4/mixture", "mixture"),
        ("f36d9f4/split-plot", "split-plot"),
    ],
)
def test_stored_run_sheets_give_their_stored_results(sheet, result, suffix):
    path = HERE / f"{sheet}{suffix}"
    stored = read_json(path.with_name(f"{result}.json"))
    fits = sd.analyze(path)
    now = (fits[0] if isinstance(fits, list) else fits).to_dict()
    assert set(stored) <= set(now)
    if "study" in stored:
        assert now["study"] == stored["study"]
    for key in ("runs", "factors", "block", "coding", "active_factors", "second_order_terms"):
        assert now[key] == stored[key]
    for key in ("p_values", "coefficients"):
        assert now[key] == pytest.approx(stored[key], rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("release", ["0aa001d", "f36d9f4"])
def test_a_stored_confirmation_sheet_opens_whole(release):
    folder = HERE / release
    stored = read_json(folder / "confirmation.json")["checks"]
    now = sd.confirm(sd.analyze(folder / "sheet.csv"), folder / "confirm.csv").to_dict()["checks"]
    for key in ("response", "settings", "runs", "observed", "agrees"):
        assert [check[key] for check in now] == [check[key] for check in stored]


def test_stored_study_files_open_whole():
    folder = HERE / "f36d9f4"
    now = {path.name: as_study(path).to_dict() for path in folder.glob("*.study.toml")}
    assert now == read_json(folder / "studies.json")


def test_the_study_in_a_stored_result_opens_whole():
    stored = read_json(HERE / "f36d9f4/optimum.json")["study"]
    assert as_study(stored).to_dict() == stored
