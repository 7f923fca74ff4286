"""No command destroys results, or anything else that it did not write."""

import os
import shutil
import tempfile
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from openpyxl.chart import BarChart, Reference

import screendoe as sd
from screendoe import cache, writing
from screendoe.experiment.study import as_study

EXAMPLE = Path(__file__).parents[2] / "docs" / "example"
QUICK = ["--goal", "error", "--runs", 4, "--seed", 1]


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """A folder with a filled sheet, and a study that the user wrote."""
    for name in ("results.csv", "results.study.toml"):
        shutil.copy(EXAMPLE / name, tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="module")
def best():
    return sd.optimize(sd.analyze(EXAMPLE / "results.csv"), constraints="Time <= 25")


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def test_a_filled_sheet_is_kept_with_its_study(best, lab):
    best.save("c.csv")
    for number in (1, 2):
        pd.read_csv("c.csv").assign(Yield=80 + number).to_csv("c.csv", index=False)
        with pytest.warns(UserWarning, match=f"kept as c-kept-{number}.csv"):
            best.save("c.csv", force=True)
    assert [pd.read_csv(f"c-kept-{number}.csv").Yield[0] for number in (1, 2)] == [81, 82]
    assert as_study("c-kept-1.study.toml") == best.study and pd.read_csv("c.csv").Yield.isna().all()


def test_an_input_that_is_written_over_is_kept(invoke, lab):
    done = invoke("optimize", "results.csv", "--constraint", "Time <= 25", "-o", "results.csv", "--force")
    assert "Warning: The old results.csv was kept as results-kept-1.csv" in done.stderr
    assert "Its study is in results-kept-1.study.toml." in done.stderr
    for ending in (".csv", ".study.toml"):
        assert (lab / f"results-kept-1{ending}").read_bytes() == (EXAMPLE / f"results{ending}").read_bytes()


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_our_own_empty_sheet_is_replaced(name, tmp_path):
    for count in (4, 5):
        sd.dsd(count).save(tmp_path / name, force=True)
    assert names_in(tmp_path) == sorted([name, "plan.study.toml"])


def test_without_a_cache_every_old_file_is_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "cache_folder", lambda: None)
    sd.dsd(4).save(tmp_path / "plan.csv")
    with pytest.warns(UserWarning, match="plan-kept-1.csv"):
        sd.dsd(5).save(tmp_path / "plan.csv", force=True)


def test_a_grown_sheet_is_kept_though_nobody_has_touched_it(lab):
    sd.augment("results.csv", goal="error", seed=1).save("grown.csv")
    with pytest.warns(UserWarning, match="grown-kept-1.csv"):
        sd.dsd(4).save("grown.csv", force=True)


def test_a_script_or_a_study_is_kept_only_once_it_is_edited(tmp_path):
    fits = [sd.analyze(sd.reactor_example(), terms=terms) for terms in (["B"], ["B", "D"])]
    writers = {
        "check.R": lambda path, which: fits[which].to_r_script(path, force=True),
        "mine.study.toml": lambda path, which: sd.dsd(4 + which).study.save(path, force=True),
    }
    for name, write in writers.items():
        write(path := tmp_path / name, 0)
        write(path, 1)
        path.write_text(edited := path.read_text("utf-8") + "# mine\n", "utf-8")
        with pytest.warns(UserWarning, match="was kept as"):
            write(path, 0)
        assert (tmp_path / name.replace(".", "-kept-1.", 1)).read_text("utf-8") == edited
    assert len(names_in(tmp_path)) == 4


def test_the_study_of_a_sheet_that_was_saved_under_another_name_is_kept(tmp_path):
    first = sd.dsd(4)
    shutil.copy(first.save(tmp_path / "plan.csv"), tmp_path / "filled.csv")
    with pytest.warns(UserWarning, match="plan-kept-1.study.toml"):
        sd.dsd(5).save(tmp_path / "plan.csv", force=True)
    assert as_study(tmp_path / "plan-kept-1.study.toml") == first.study


@pytest.mark.parametrize("old", ['{ range = [0.1, 10], scale = "log" }', '{ range = [0.1, 10], unit = "g" }'])
def test_a_new_design_does_not_take_on_the_study_of_an_old_one(old, invoke, tmp_path):
    (tmp_path / "plan.study.toml").write_text(text := f"[factors]\nDose = {old}\nB = {{ range = [1, 2] }}\n")
    invoke("full-factorial", "--factor", "Dose=0.1:10", "--factor", "B=1:2", "-o", "plan.csv", "--force")
    assert as_study("plan.study.toml").to_dict()["factors"]["Dose"] == {"range": [0.1, 10], "scale": "linear"}
    assert (tmp_path / "plan-kept-1.study.toml").read_text() == text


@pytest.mark.parametrize("has_study", [False, True])
@pytest.mark.parametrize("name", ["results.csv", "results.txt", "results.measured"])
def test_a_constraint_for_one_command_stays_out_of_the_inputs_study(name, has_study, lab):
    (lab / "results.csv").rename(name)
    if not has_study:
        (lab / "results.study.toml").unlink()
    fit = sd.analyze(name, "Yield", terms=["Temp", "Time"])
    sd.optimize(fit, "max", constraints="Time <= 25").save("results.xlsx", force=True)
    assert sd.study(name, "Yield") == sd.study(EXAMPLE / "results.csv", "Yield", study=None if has_study else {})
    assert "Time <= 25" in as_study("results.xlsx.study.toml").constraints


def test_a_full_disk_changes_neither_the_sheet_nor_its_study(tmp_path, monkeypatch):
    sd.dsd(4).save(tmp_path / "plan.xlsx")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    room = iter([True, False])

    def fsync(_):
        if not next(room):
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "no room here either"))
    with pytest.raises(sd.InputError, match=r"plan\.study\.toml: No space"):
        sd.dsd(5).save(tmp_path / "plan.xlsx", force=True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_cache_that_refuses_is_tried_once(tmp_path, monkeypatch):
    tries = []

    def refuse(path, mode):
        tries.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(Path, "open", refuse)
    with pytest.raises(PermissionError):
        cache.try_to_write(tmp_path)
    assert len(tries) == 1


def laboratory_workbook(path, with_footer):
    """The yield is a formula with a saved value. There is a title, a side note, a chart and another worksheet."""
    runs = pd.read_csv(EXAMPLE / "results.csv")
    book = openpyxl.Workbook()
    book.active.title = "Notes"
    book.active["A1"] = "=AVERAGE(Runs!F3:F19)"
    sheet = book.create_sheet("Runs")
    sheet.append(["Batch record"])
    sheet.append(list(runs))
    for *settings, result in runs.itertuples(index=False):
        sheet.append([*settings, f"={result}*1"])
    sheet["G5"] = "cloudy"
    if with_footer:
        sheet["A21"], sheet["F21"] = "Mean", "=AVERAGE(F3:F19)"
    chart = BarChart()
    chart.add_data(Reference(sheet, 6, 3, 6, 19))
    book["Notes"].add_chart(chart)
    book.save(path)
    parts = parts_of(path)
    for result in runs.Yield:
        for empty in ("<v></v>", "<v/>"):
            formula = f"<f>{result}*1</f>"
            old, new = (formula + empty).encode(), f"{formula}<v>{result}</v>".encode()
            parts["xl/worksheets/sheet2.xml"] = parts["xl/worksheets/sheet2.xml"].replace(old, new)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return runs


def parts_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.mark.parametrize(("with_footer", "first_new_row"), [(False, 20), (True, 22)])
def test_new_runs_are_added_to_their_own_workbook(with_footer, first_new_row, invoke, lab):
    runs = laboratory_workbook(lab / "lab.xlsx", with_footer)
    before, old = parts_of("lab.xlsx"), openpyxl.load_workbook("lab.xlsx")["Runs"]
    words = ["augment", "lab.xlsx", "--sheet", "Runs", "--response", "Yield", *QUICK]
    invoke(*words, "-o", "apart.csv")
    assert invoke(*words, "-o", "lab.xlsx", "--force").status == 0

    after, new = parts_of("lab.xlsx"), openpyxl.load_workbook("lab.xlsx")["Runs"]
    assert [name for name in before if after[name] != before[name]] == ["xl/worksheets/sheet2.xml"]
    assert all(new[cell.coordinate].value == cell.value for row in old for cell in row if cell.value is not None)
    assert parts_of("lab-kept-1.xlsx") == before
    added = list(new.iter_rows(first_new_row, max_col=5, values_only=True))
    assert added == list(pd.read_csv("apart.csv")[list(runs)[:5]][17:].itertuples(index=False, name=None))
    assert [new["H2"].value, new["H3"].value, new.cell(first_new_row, 8).value] == ["Block", 1, 2]
    fit = sd.analyze("lab.xlsx", sheet="Runs", terms=["Temp", "Time"])
    assert sorted(fit.sample.observed) == sorted(runs.Yield) and len(fit.sample.missing) == 4


def test_labels_and_percentages_are_added_as_the_workbook_has_them(lab):
    book = openpyxl.Workbook()
    book.active.append(["Share", "Lot", "y"])
    for number in range(12):
        book.active.append([[0.1, 0.2, 0.3][number % 3], ["=a", "b"][number % 2], 7 + number * 37 % 11])
        book.active.cell(number + 2, 1).number_format = "0%"
        book.active.cell(number + 2, 2).data_type = "s"
    book.save("lab.xlsx")
    more = sd.augment("lab.xlsx", 6, goal="error", seed=1)
    with pytest.warns(UserWarning, match="was kept as"):
        more.save("lab.xlsx", force=True)
    added = list(openpyxl.load_workbook("lab.xlsx").active.iter_rows(14, max_col=2))
    assert {(share.number_format, lot.data_type) for share, lot in added} == {("0%", "s")}
    expected = more.run_sheet()[12:]
    assert [100 * share.value for share, _ in added] == pytest.approx(list(expected.Share))
    assert [lot.value for _, lot in added] == list(expected.Lot)


def test_a_workbook_that_cannot_take_the_runs_is_left_alone(lab):
    book = openpyxl.Workbook()
    for line in (lab / "results.csv").read_text().splitlines():
        book.active.append([line])  # as when a spreadsheet expects semicolons
    book.save("lab.xlsx")
    before = (lab / "lab.xlsx").read_bytes()
    with pytest.raises(sd.InputError, match="cannot be added to the sheet"):
        sd.augment("lab.xlsx", goal="error", seed=1).save("lab.xlsx", force=True)
    assert (lab / "lab.xlsx").read_bytes() == before
