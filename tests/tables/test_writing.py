import csv
import os

import numpy as np
import openpyxl
import pandas as pd
import pytest
import rdata

import screendoe as sd
from tests.simulated import adsd_study

AWKWARD = {
    "=SUM(A1)": (0.1, 0.3),
    "温度, °C": (-20, 1200),
    'say "hi"; ok': (1e-7, 3e-7),
    "'=x": (1, 2),
    "@home": ["=1+1", "None"],
    "Lot": ["007", "010"],
}


def fill_in(path, y):
    """As a spreadsheet would: load, type the results, save."""
    if path.suffix == ".xlsx":
        book = openpyxl.load_workbook(path)
        assert all(cell.data_type != "f" for row in book.active for cell in row)
        for row, value in enumerate(y, 2):
            book.active.cell(row, book.active.max_column, value)
        book.save(path)
    else:
        mark = "," if path.suffix == ".csv" else "\t"
        rows = list(csv.reader(path.read_text("utf-8-sig").splitlines(), delimiter=mark))
        assert not any(cell.startswith(("=", "@", "+")) for row in rows for cell in row)
        with path.open("w", encoding="utf-8", newline="") as stream:
            csv.writer(stream, delimiter=mark).writerows(
                [rows[0], *([*r[:-1], v] for r, v in zip(rows[1:], y, strict=True))]
            )


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
def test_a_run_sheet_comes_back_unchanged(suffix, tmp_path):
    plan = sd.dsd(AWKWARD, fake=2, blocks=2, seed=1)
    path = plan.save(tmp_path / f"plan{suffix}")
    assert sd.evaluate(path).eci == pytest.approx(plan.evaluation.eci)
    y = (plan.coded @ [9, 0, 7, 0, 5, 0] + np.random.default_rng(0).normal(size=len(plan.coded))).tolist()
    fill_in(path, y)
    fit, direct = sd.analyze(path), sd.analyze(plan.run_sheet().assign(y=y))
    assert fit.factors == tuple(AWKWARD) and fit.columns.block == "Block"
    assert fit.p_values == pytest.approx(direct.p_values)
    assert [set(ends) for ends in fit.to_dict()["coding"].values()] == [set(ends) for ends in AWKWARD.values()]


def test_listed_levels_come_back_as_a_factor(tmp_path):
    factors = {"Dose": [1, 2, 5, 10, 20, 50], "Log": [0.001, 0.01, 1], "Temp": (1, 2), "Size": [1, 2, 3, 4]}
    for seed in range(6):
        plan = sd.design(factors, 13 + seed, effort=0.05, seed=seed)
        sheet = plan.run_sheet().assign(y=np.random.default_rng(seed).normal(size=13 + seed))
        fit = sd.analyze(sheet)
        assert fit.factors == tuple(factors) and fit.error_df == plan.evaluation.error_df


def test_an_existing_file_is_kept_unless_forced(tmp_path):
    (path := tmp_path / "plan.csv").write_text("a week of results")
    with pytest.raises(sd.InputError, match="force=True"):
        sd.dsd(4).save(path)
    assert path.read_text() == "a week of results"
    with pytest.warns(UserWarning, match="kept as .*plan-kept-1.csv"):
        assert sd.dsd(4).save(path, force=True).read_text().startswith("Run,A,B,C,D,y\n")
    assert (tmp_path / "plan-kept-1.csv").read_text() == "a week of results"


def test_a_failed_write_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "plan.csv").write_text("a week of results")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(sd.InputError, match="No space"):
        sd.dsd(4).save(path, force=True)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "a week of results"


@pytest.mark.parametrize("compression", [None, "gzip", "bzip2", "xz"])
def test_rds_files_keep_the_order_of_factor_levels(compression, tmp_path):
    table = adsd_study().assign(F=lambda t: pd.Categorical(np.where(t.F > 0, "Al", "Zn"), ["Zn", "Al"]))
    rdata.write_rds(tmp_path / "study.rds", table, compression=compression)
    fit = sd.analyze(tmp_path / "study.rds")
    assert fit.p_values == sd.analyze(table).p_values and fit.to_dict()["coding"]["F"] == ["Zn", "Al"]
