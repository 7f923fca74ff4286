"""Tables as laboratories keep them, all simulated. Each gives the right value, or a question whose advice works."""

import datetime
import io
import json
import re
import shlex
import zipfile
from itertools import product

import numpy as np
import openpyxl
import pandas as pd
import pytest
import rdata

import screendoe as sd
from tests.simulated import adsd_study, frame
from tests.tables.test_reading import workbook


def clean():
    table = pd.concat([adsd_study().drop(columns="y"), frame(np.zeros((4, 6)))], ignore_index=True).astype(int)
    return numbered(respond(table, "5*A + 4*B - 3*C + 3*A*B").sample(frac=1, random_state=1))


def factorial(count, centres=0, copies=1):
    corners = [*product([-1, 1], repeat=count)] * copies + [[0] * count] * centres
    return frame(np.array(corners)).sample(frac=1, random_state=0, ignore_index=True)


def respond(table, formula):
    return table.assign(y=(50 + table.eval(formula) + np.random.default_rng(3).normal(size=len(table))).round(2))


def numbered(table, first=1):
    return table.reset_index(drop=True).rename(index=lambda row: row + first).reset_index(names="Run")


def rows(table):
    return [list(table.columns), *table.astype(object).to_numpy().tolist()]


@pytest.fixture
def analyze(invoke, tmp_path):
    """Gives the result of the command, or its message."""

    def run(content, *options, name="data.csv"):
        content = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        done = invoke("analyze", tmp_path / name, "--json", *options)
        return done.message or json.loads(done.stdout)[0]

    return run


def advice(message, option):
    """The option and its value, as a shell would take them from the message."""
    return shlex.split(re.search(rf"""{option} ("[^"]*"|'[^']*'|\S+?)(?=[.;]?(\s|$))""", message)[0])


def same(result, table, **options):
    return list(result["p_values"].values()) == pytest.approx(list(sd.analyze(table, **options).p_values.values()))


@pytest.mark.parametrize("stem", ["Dummy", "Scheinfaktor ", "d"])
def test_dummy_columns_estimate_the_error(stem, analyze):
    table = respond(sd.plackett_burman(11, seed=1).coded, "5*A + 4*B")
    table.columns = [*"ABCDE", *(f"{stem}{n}" for n in range(1, 7)), "y"]
    message = analyze(table)
    result = analyze(table, *advice(message, "--ignore"), *advice(message, "--model"))
    assert (result["factors"], result["error_df"]) == (list("ABCDE"), 6)


@pytest.mark.parametrize("names", [("AB", "AC", "BC"), ("A*B", "AxC", "B:C")])
def test_sign_columns_are_not_factors(names, analyze):
    table = factorial(3, copies=2)
    table[list(names)] = np.column_stack([table.A * table.B, table.A * table.C, table.B * table.C])
    result = analyze(respond(table, "5*A + 4*B + 3*A*B"))
    assert result["factors"] == list("ABC") and "A:B" in result["second_order_terms"]


def test_a_factor_that_equals_a_product_is_a_factor():
    assert sd.evaluate(sd.fractional_factorial(7, 8).run_sheet()).factors == tuple("ABCDEFG")
    for names in (["Speed", "Temp", "Stir", "Time", "Salt", "Tilt", "Size"], [f"X{n}" for n in range(1, 32)]):
        assert sd.evaluate(sd.fractional_factorial(names).run_sheet(), model="main").factors == tuple(names)


@pytest.mark.parametrize(
    ("name", "keep", "drop"), [("Include", "Incl", "Excl"), ("Use", 1, 0), ("Gültig", "ja", "nein"), ("Zed", "a", "b")]
)
def test_a_flag_is_asked_about(name, keep, drop, analyze):
    table = clean()
    table.insert(7, name, [drop if run in (4, 18) else keep for run in table.Run])
    result = analyze(table, *advice(analyze(table), "--exclude"))
    assert result["factors"] == list("ABCDEF") and same(result, clean().drop(index=[3, 17]))


@pytest.mark.parametrize("name", ["Position", "Well", "Rep"])
@pytest.mark.parametrize("labelled", [True, False])
def test_readings_are_averaged_within_runs_only(name, labelled, analyze):
    table = clean().loc[clean().index.repeat(3)]
    table.insert(1, name, [1, 2, 3] * 21)
    table = table.assign(y=table.y + [-0.1, 0, 0.1] * 21).drop(columns=["Run"] * (not labelled))
    plain, result = analyze(table), analyze(table, "--average")
    assert "--average" in plain if isinstance(plain, str) else plain["runs"] == 21
    assert (result["runs"], result["error_df"]) == (21, 6) and same(result, clean())
    assert "from 2 to 3" in " ".join(analyze(table.iloc[:-1], "--average")["warnings"])


def test_readings_side_by_side(analyze):
    table = clean().assign(y1=lambda t: t.y - 1, y2=lambda t: t.y + 1).drop(columns="y")
    assert same(analyze(table, *advice(analyze(table), "--readings")), clean())


@pytest.mark.parametrize("names", [["OrdenEst", "OrdenCorrida", "PtCentral", "Bloques"], list("wxvz")])
def test_minitabs_columns_in_any_language(names, analyze):
    table = respond(factorial(4, centres=4), "4*A + 3*B + 6*C*C")
    own = zip(names, [np.arange(20)[::-1] + 1, np.arange(20) + 1, table.A.abs(), 1], strict=True)
    result = analyze(pd.concat([pd.DataFrame(dict(own)), table], axis=1))
    assert result["factors"] == list("ABCD") and same(result, table)


@pytest.mark.parametrize("name", ["Standard", "Row"])
def test_a_factor_with_a_bookkeeping_name_is_not_dropped(name, analyze):
    table = clean().rename(columns={"B": name})
    assert same(analyze(table, *advice(analyze(table), "--factors")), clean())


def test_the_suggested_factors_leave_none_out(analyze):
    table = respond(factorial(4).sort_values("A", kind="stable", ignore_index=True), "5*A + 3*B")
    as_above = table.assign(A=table.A.where(table.A.shift() != table.A))
    assert same(analyze(as_above, *advice(analyze(as_above), "--factors")), table)
    extra = clean().assign(F=lambda t: t.F + np.r_[0.5, 0.3, -0.6, 0.8, 2, -0.4, 0.25, np.zeros(14)], z=range(3, 45, 2))
    extra.insert(1, "Humidity", np.random.default_rng(0).normal(40, 5, 21).round(1))
    assert advice(analyze(extra), "--factors") == ["--factors", "A,B,C,D,E,F"]


@pytest.mark.parametrize("total", [1, 100])
def test_a_mixture_is_named(total, analyze):
    points = [shares for shares in product(range(4), repeat=3) if sum(shares) == 3] * 2
    table = respond(pd.DataFrame(points, columns=["Oil", "Wax", "Water"]) / 3, "12*Oil")
    table.iloc[:, :3] = (total * table.iloc[:, :3]).round(2 if total == 1 else 0)
    found = analyze(table, "--factors", "Oil,Wax,Water")
    assert "mixture" in found["columns"]["notes"][0] and "Oil" in found["active_factors"]


def test_simulate_matches_factors_by_name():
    design = sd.design(4, 13, seed=1, effort=0.02).coded
    first, second = sd.simulate([design, design[list("DCBA")]], effects={"A": 1, "B": 1, "A:B": 1}, reps=50, seed=1)
    assert first.f1 == second.f1


@pytest.mark.parametrize("label", ["Mittelwert", "平均", None, "Ø"])
@pytest.mark.parametrize("statistic", ["mean", "sum", "std"])
def test_a_summary_row_is_known_by_its_values(label, statistic, analyze):
    table = clean().astype(object)
    table.loc[21] = [label, *clean().iloc[:, 1:].agg(statistic).round(3)]
    result = analyze(table)
    assert same(result, clean()) and "row 23 of the file" in result["warnings"][0]


def edited(table, change):
    book = openpyxl.load_workbook(io.BytesIO(workbook({"Data": rows(table)})))
    change(book.active)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def rewritten(content, *pairs):
    source = zipfile.ZipFile(io.BytesIO(content))
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name in source.namelist():
            data = source.read(name)
            for old, new in pairs:
                data = re.sub(old, new, data)
            archive.writestr(name, data)
    return stream.getvalue()


def test_a_hidden_row_is_named(analyze):
    book = edited(clean(), lambda sheet: setattr(sheet.row_dimensions[5], "hidden", True))
    (warning,) = (text for text in analyze(book)["warnings"] if "hidden" in text)
    assert "row 5" in warning and same(analyze(book, *advice(warning, "--exclude")), clean().drop(index=3))


def test_thousands_beside_hundreds_are_asked_about(analyze):
    table = clean().assign(y=lambda t: (20 * t.y).round().astype(int))
    typed = table.assign(y=[f"{value:,}".replace(",", ".") for value in table.y]).to_csv(sep="\t", index=False)
    assert "--decimal ," in analyze(typed) and same(analyze(typed, "--decimal", ","), table)


@pytest.mark.parametrize(
    ("low", "high"),
    [
        ("0.25 mm", "0.5 mm"),
        ("30 min", "2 h"),
        ("−20 °C", "4 °C"),
        (datetime.timedelta(hours=8), datetime.timedelta(hours=24)),
        (datetime.time(9), datetime.time(14, 30)),
    ],
)
def test_the_smaller_amount_is_the_low_level(low, high, analyze):
    table = respond(factorial(4), "4*A + 3*B")
    book = workbook({"Data": rows(table.assign(A=[high if a > 0 else low for a in table.A.tolist()]))})
    assert analyze(book)["coefficients"]["A"] == pytest.approx(sd.analyze(table).coefficients["A"])


@pytest.mark.parametrize("word", ["ND", "n.d.", "<LOD", "BDL"])
def test_results_below_detection_are_not_dropped(word, analyze):
    table = clean().assign(y=lambda t: t.y.astype(object).mask(t.y.rank() <= 3, word))
    message = analyze(table)
    assert "below detection" in message and "keep them" in message and "write NA" not in message
    substituted = analyze(table, "--below-detection", 40)
    assert substituted["runs"] == 21 and "there is now a better way" in substituted["warnings"][0]


@pytest.mark.parametrize("placeholder", [b"<v></v>", b"<v>0</v>"])
def test_formulas_that_were_never_calculated(placeholder, analyze):
    book = edited(clean(), lambda sheet: [sheet.cell(row, 8, "=50+1") for row in (4, 10)])
    assert "H4 and H10" in analyze(rewritten(book, (rb"</f><v ?/>|</f><v></v>", b"</f>" + placeholder)))


def test_percent_cells_are_read_as_shown(tmp_path):
    def as_percent(sheet):
        for cell in sheet["B"][1:]:
            cell.value, cell.number_format = 0.2 + 0.1 * cell.value, "0%"

    (path := tmp_path / "in.xlsx").write_bytes(edited(clean(), as_percent))
    added = sd.augment(path, 6, constraints="A <= 25", goal="error", seed=1).run_sheet().A[21:]
    assert set(added) <= {10, 20} and sd.analyze(path).to_dict()["coding"]["A"] == [10, 30]
    assert "forbids no run" in sd.augment(clean(), constraints="A <= 25", goal="error").warnings[0]


def test_a_close_middle_level_keeps_its_quadratic():
    table = respond(sd.dsd(6, fake=2, centers=0, seed=1).coded, "5*A")
    assert "A^2" in sd.analyze(table.assign(A=table.A.map({-1: 10, 0: 11, 1: 100}))).verdicts


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", ["Čas", "Množství", "Otáčky"]),
        ("cp1250", ["Ciśnienie", "Stężenie", "Prędkość"]),
        ("cp1251", ["Время", "Давление", "Скорость"]),
        ("cp1252", ["Größe", "Débit", "Presión"]),
    ],
)
def test_code_pages(encoding, names, analyze):
    table = clean().rename(columns=dict(zip("ABC", names, strict=True)))
    assert analyze(table.to_csv(index=False).encode(encoding))["factors"][:3] == names


def test_ordinary_input_is_taken(analyze):
    text = clean().to_csv(index=False)
    strict = [(rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006", rb"purl.oclc.org/ooxml/\1")]
    for content, options in [
        (text.replace(",y", ",Yield"), ["--response", "yield"]),
        (text.split("\n", 1)[1], []),
        ("".join(f"Setting {n},{n * 7}\n" for n in range(25)) + text, []),
        (rewritten(workbook({"Data": rows(clean())}), *strict), []),
    ]:
        assert same(analyze(content, *options), clean())


def test_merged_block_cells(analyze):
    table = clean()
    table.insert(1, "Block", [1] * 10 + [2] * 11)
    assert same(analyze(edited(table, lambda sheet: [sheet.merge_cells(at) for at in ("B2:B11", "B12:B22")])), table)


def test_our_own_sheet_comes_back(analyze, invoke, tmp_path):
    plan = sd.dsd(6, fake=2, response=["Yield", "Purity"], seed=1)
    table = plan.run_sheet().assign(Yield=respond(plan.coded, "5*A").y, Purity=respond(plan.coded, "4*B").y)
    assert analyze(table, "--response", "Purity")["factors"] == list("ABCDEF")
    assert invoke("analyze", tmp_path / "data.csv", "--r-script", tmp_path / "both.R").status == 0
    assert "Purity" in (tmp_path / "both-2.R").read_text()
    # An Excel that expects semicolons puts each line in one cell, and the results are typed beside it.
    lines = sd.dsd(6, fake=2, seed=1).save(tmp_path / "plan.csv").read_text().splitlines()
    saved = "".join(f"{line};{y}\n".replace(".", ",") for line, y in zip(lines, ["", *table.Yield], strict=True))
    assert same(analyze(saved), table, response="Yield")


def test_files_from_r(r, analyze, tmp_path):
    rdata.write_rds(tmp_path / "plain.rds", clean().astype(float))
    r.call(
        """function(folder) {
            d <- readRDS(file.path(folder, "plain.rds"))
            save(d, file = file.path(folder, "one.rda"))
            twice <- d; names(twice)[3] <- "A"; saveRDS(twice, file.path(folder, "twice.rds"))
            d$A <- scale(d$A); d <- unclass(d); names(d$y) <- letters[1:21]; class(d) <- "data.frame"
            saveRDS(d, file.path(folder, "scaled.rds"))
        }""",
        60,
        folder=str(tmp_path),
    )
    assert all(same(analyze((tmp_path / name).read_bytes()), clean()) for name in ("one.rda", "scaled.rds"))
    assert "Two columns are called 'A'" in analyze((tmp_path / "twice.rds").read_bytes())


def test_a_narrow_band_is_planned_and_read_back():
    limits = ["Temp + 10*pH >= 238", "Temp + 10*pH <= 242"]
    plan = sd.design({"Temp": (150, 200), "pH": (5, 8), "Time": (1, 3)}, 14, constraints=limits, effort=0.05, seed=1)
    sheet = plan.run_sheet()
    assert (sheet.Temp + 10 * sheet.pH).between(238 - 1e-9, 242 + 1e-9).all()
    assert sd.analyze(respond(sheet, "3*Time")).factors == ("Temp", "pH", "Time")


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_augment_gives_old_rows_back_and_continues_the_numbering(suffix, tmp_path):
    table = numbered(clean().drop(columns="Run"), 101).assign(
        ID=[f"{n:04}" for n in range(7, 28)], Notes=["1.10", "lot 5", "1E3"] * 7
    )
    table.insert(1, "Blocks", ["Day 1"] * 11 + ["Day 2"] * 10)
    old, new = tmp_path / f"old{suffix}", tmp_path / f"new{suffix}"
    old.write_bytes(workbook({"Data": rows(table)}) if suffix == ".xlsx" else table.to_csv(index=False).encode())
    sd.augment(old, 4, seed=1).save(new)
    before, after = ((pd.read_csv if suffix == ".csv" else pd.read_excel)(path, dtype=str) for path in (old, new))
    pd.testing.assert_frame_equal(after[:21], before)
    assert after.Run[21:].tolist() == ["122", "123", "124", "125"] and set(after.Blocks[21:]) == {"Day 3"}
    assert sd.augment(table, 4, seed=1).run_sheet().ID[:21].tolist() == table.ID.tolist()


def test_new_runs_stay_in_the_region_unless_it_is_widened():
    axial = frame(1.682 * np.vstack([np.eye(3), -np.eye(3)]))
    table = respond(pd.concat([factorial(3, centres=3), axial], ignore_index=True), "5*A + 3*B")
    radii = [np.linalg.norm(sd.augment(table, 6, widen=each, seed=1).coded[17:], axis=1) for each in (False, True)]
    assert radii[0].max() <= 3**0.5 + 1e-6 < radii[1].max()


@pytest.mark.parametrize("name", ["a\x07b", "a\uffffb"])
def test_a_name_that_no_workbook_can_hold(name, tmp_path):
    with pytest.raises(sd.InputError, match="control character"):
        sd.dsd([name, "B", "C", "D"])
    with pytest.raises(sd.InputError, match="control character"):
        sd.augment(clean().assign(Notes=name), seed=1).save(tmp_path / "out.xlsx")
    assert not list(tmp_path.iterdir())


def test_a_comment_as_wide_as_the_table_is_not_its_header(analyze, invoke):
    table = clean()
    header, runs = table.to_string(index=False).split("\n", 1)
    comment = "Saved by the balance\n\n  READ FILE one two three four five six seven\n"
    content = "\n".join([comment, header, "-" * 40, runs])
    assert same(analyze(content, "--response", "y", name="data.dat"), table)
    assert "Taken for bookkeeping: Run." in invoke("study", "data.dat").stdout


def test_a_file_of_dataplot(field_data):
    factors = ["Pressure", "H2/WF6"]
    fit = sd.analyze(field_data / "recorded" / "dataplot_deposition.dat", "Uniformity", factors, terms=factors)
    assert fit.runs == 11 and sorted(fit.sample.observed)[::10] == [3.4, 8.6]
    found = sd.study(field_data / "recorded" / "dataplot_deposition.dat")
    assert (list(found.factors), list(found.responses)) == (factors, ["Uniformity"])
