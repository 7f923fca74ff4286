"""Every way of saving one simulated experiment must give the same runs, or a clear refusal."""

import gzip
import io
import json
import re
import zipfile

import numpy as np
import openpyxl
import pytest

import screendoe as sd
from screendoe.tables.cells.table import Reading
from screendoe.tables.reading import read_experiment
from screendoe.tables.roles.request import Request

HEADER = ["Temp °C", "pH", "Stir", "Metal", "Yield"]
ROWS = [
    [150, 5.5, -1, "Pd", 1204.5],
    [200, 5.5, 1, "Pd", -3.25],
    [150, 8.5, 1, "Pt", 77],
    [200, 8.5, -1, "Pt", None],
    [175, 7, 0, "Pd", 0.125],
    [150, 5.5, 1, "Pt", 60.5],
    [200, 8.5, 1, "Pd", 61.5],
    [150, 8.5, -1, "Pd", 12],
]
CODED = [[(t - 175) / 25, (p - 7) / 1.5, s, 1 if m == "Pt" else -1] for t, p, s, m, _ in ROWS]


def text(rows=(HEADER, *ROWS), mark=",", missing=""):
    return "".join(mark.join(missing if cell is None else str(cell) for cell in row) + "\n" for row in rows)


def aligned(rows, side):
    return "".join("  ".join(f"{'' if cell is None else cell:{side}9}" for cell in row) + "\n" for row in rows)


def beside(names, values, first=True):
    rows = zip([names, *values], [HEADER, *ROWS], strict=True)
    return [[*extra, *row] if first else [*row, *extra] for extra, row in rows]


def workbook(sheets, corner=(1, 1)):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                sheet.cell(r + corner[0], c + corner[1], value)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


SIGNS = [HEADER, *([t, p, "0+−"[s], m, y] for t, p, s, m, y in ROWS)]
SAVED = {
    "clean": text(),
    "byte-order mark and CRLF": text().replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": text(mark="\t").encode("utf-16"),
    "utf-16 without a mark": text(mark="\t").encode("utf-16-be"),
    "cp1252 and CR": text().replace("\n", "\r").encode("cp1252"),
    "gzip": gzip.compress(text().encode()),
    "decimal commas": text(mark=";").replace(".", ","),
    "grouped thousands": text(mark=";").replace(".", ",").replace("1204", "1.204"),
    "quoted thousands": text().replace("1204.5", '"1,204.5"'),
    "sep line": "sep=|\n" + text(mark="|"),
    "spaces after commas": text(mark=", "),
    "Unicode minus": text().replace("-", "−"),
    "signs": text(SIGNS),
    "units in cells": text([HEADER, *([f"{row[0]} °C", *row[1:]] for row in ROWS)]),
    "titles": "Reactor study\nDate:,2024\n\n" + text(),
    "units row": text([HEADER, ["°C", None, "rpm", None, "%"], *ROWS]),
    "units row with dashes": text([HEADER, ["°C", "-", "-", "-", "%"], *ROWS]),
    "decomposed accent": text().replace("Pd", "Áu", 1).replace("Pd", "A\u0301u").replace("Pt", "Ör"),
    "full-width digits": text().replace("200", "２００"),
    "placeholder row": text([["C1", "C2", "C3", "C4-T", "C5"], HEADER, *ROWS]),
    "empty rows and columns": text([[None, *r[:2], None, *r[2:]] for r in [[], HEADER, [], *ROWS[:3], [], *ROWS[3:]]]),
    "repeated header": text([HEADER, *ROWS[:4], HEADER, *ROWS[4:]]),
    "totals and a footnote": text([HEADER, *ROWS, ["Mean", 7, 0, None, 200], ["Checked twice"]]),
    "side notes": text(
        beside([None, None], [[None, "from the lab book"], [None, "page 3"], *[[None, None]] * 6], False)
    ),
    "notes column": text(beside(["Remark by operator"], [["spilled"], *[[None]] * 7], False)),
    "write.csv": text(beside(['""'], [[f'"{n}"'] for n in range(1, 9)]), missing="NA"),
    "write.table": text(
        [[f'"{name}"' for name in HEADER], *([f'"{n}"', *r] for n, r in enumerate(ROWS, 1))], " ", "NA"
    ),
    "read.csv's X": text(beside(["X"], [[n] for n in range(1, 9)])),
    "Minitab": text(
        beside(["StdOrder", "RunOrder", "PtType", "Blocks"], [[n, 9 - n, n != 5, 1] for n in range(1, 9)]),
        missing="*",
    ),
    "JMP": text(beside(["Pattern"], [[f"{n:03b}".replace("0", "−").replace("1", "+")] for n in range(8)]), missing="•"),
    "misspelt order": text(beside(["std.roder"], [[n % 4] for n in range(8)])),
    "right-aligned": aligned([HEADER, *ROWS], ">"),
    "left-aligned": aligned([HEADER, *ROWS], "<"),
    "aligned with a hole in the middle": aligned([[row[-1], *row[:-1]] for row in [HEADER, *ROWS]], ">"),
    "xlsx": workbook({"Data": [HEADER, *ROWS]}),
    "xlsx away from A1": workbook({"About": [["Simulated"]], "Data": [["Title"], [], HEADER, *ROWS]}, (3, 2)),
    "xlsx with numbers as text": workbook({"Data": [[cell and str(cell) for cell in row] for row in SIGNS]}),
} | {f"missing as {word}": text(missing=word) for word in ["NA", "n/a", "#N/A", "NaN", ".", "-", "null"]}


@pytest.fixture
def read(tmp_path):
    def run(content, responses=("Yield",), factors=(), **reading):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_experiment(tmp_path / "file", Request(responses, factors), Reading(**reading))

    return run


@pytest.mark.parametrize("form", SAVED)
def test_each_form_reads_as_the_clean_file(form, read):
    experiment = read(SAVED[form])
    assert list(experiment.runs.names) == HEADER[:4] and experiment.roles.block is None
    np.testing.assert_array_equal(experiment.runs.coded, CODED)
    np.testing.assert_array_equal(
        experiment.responses["Yield"].values, np.array([row[-1] for row in ROWS], dtype=float)
    )


def bomb():
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/big.xml", bytes(201 * 2**20))
    return stream.getvalue()


REFUSED = {
    "no runs": lambda: text([HEADER]),
    "Found no table": lambda: "Simulated\nnotes only\nand no runs\n",
    "Two columns are called 'pH'": lambda: text().replace("Stir", "pH"),
    "'15O' in row 2 of the file": lambda: text().replace("150", "15O", 1),
    "'Pt.' only once, in row 4": lambda: text().replace("Pt", "Pt.", 1),
    "'ND' in row 4.*below detection": lambda: text().replace("77", "ND"),
    "no name.*decimal commas": lambda: text().replace("60.5", "60,5"),
    "Column 4 has values": lambda: text().replace("Metal", ""),
    "could be 1.204 or 1204": lambda: "A\tYield\n1\t1,204\n2\t980\n1\t1,300\n2\t750\n",
    "do not line up": lambda: "A B Yield\n10 1 5.25\n2 17\n10 2 6\n2 1 8.125\n",
    "quotation mark": lambda: text().replace("Pt", '"Pt', 1),
    "has no setting in row 10": lambda: text([HEADER, *ROWS, [150, None, None, None, 3]]),
    "Choose one with `sheet`": lambda: workbook({"One": [HEADER, *ROWS], "Two": [HEADER, *ROWS]}),
    "formula with no saved value": lambda: workbook({"Data": [HEADER, [*ROWS[0][:4], "=1+2"], *ROWS[1:]]}),
    "not a readable xlsx": lambda: workbook({"Data": [HEADER]})[:300],
    "Save it as plain xlsx": lambda: b"\xd0\xcf\x11\xe0" + bytes(99),
    "not a table": lambda: b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 250)),
    "unpacks to more than": bomb,
    "limit of 50 MB": lambda: bytes(51 * 2**20),
    "more than 5,000 runs": lambda: text([HEADER, *ROWS * 700]),
    "limit of 20,000 rows": lambda: text([HEADER, *ROWS * 9000]),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_read_safely_is_refused(message, read):
    with pytest.raises(sd.InputError, match=message):
        read(REFUSED[message]())


def test_options_settle_what_the_file_does_not(read):
    thousands = REFUSED["could be 1.204 or 1204"]()
    assert [read(thousands, decimal=mark).responses["Yield"].values[0] for mark in ".,"] == [1204, 1.204]
    book = workbook({"One": [HEADER, *ROWS], "Two": [HEADER, *ROWS[:6]]})
    assert [len(read(book, sheet=sheet).runs.coded) for sheet in ("One", "Two", 2)] == [8, 6, 6]
    assert read(text().replace("Stir", "Čas").encode("cp1250"), encoding="cp1250").runs.names[2] == "Čas"
    assert read(text().replace("Yield", "Выход").encode("cp1251"), ("Выход",)).runs.names[0] == "Temp °C"


def test_skipped_rows_are_reported(read):
    experiment = read("Study\n" + text([HEADER, ["°C", "", "rpm", "", "%"], *ROWS, ["Total", "", "", "", 9]]))
    notes = " ".join(experiment.roles.notes)
    assert "header: row 1" in notes and "units: row 3" in notes and "totals: row 12" in experiment.runs.warnings[0]


@pytest.mark.parametrize(
    ("labels", "levels"),
    [
        (("large", "small"), ("small", "large")),
        (("14:00", "9:00"), ("9:00", "14:00")),
        (("Zinc", "None"), ("None", "Zinc")),
    ],
)
def test_text_levels_have_a_natural_low(labels, levels, read):
    assert read(text().replace("Pd", labels[0]).replace("Pt", labels[1])).runs.factors[3].levels == levels


@pytest.mark.parametrize(
    ("name", "values", "first"),
    [
        ("Purity", [91.2, 88.1, 79.5, 93.3, 85.4, 90.0, 82.7, 80.9], False),
        ("Humidity", [41.2, 38.1, 49.5, 43.3, 45.4, 40.0, 42.7, 47.9], True),
        ("Batch", [1, None, None, None, 2, None, None, None], True),
        ("Machine", [1, 1, 2, 2, 1, 1, 2, 2], False),
        ("Order", ["acid first", "base first"] * 4, True),
        ("Score", [1, 3, 3, 4, 3, 2, 3, 5], True),
    ],
)
def test_a_doubtful_column_stops_the_reading_until_the_factors_are_named(name, values, first, read):
    content = text(beside([name], [[value] for value in values], first))
    with pytest.raises(sd.InputError, match=f"Cannot tell whether .*{name}.*`factors`"):
        read(content)
    assert read(content, factors=tuple(HEADER[:4])).runs.coded.shape == (8, 4)


def test_a_block_column_is_recognised(read):
    experiment = read(text(beside(["Block"], [["Day 10"], ["Day 9"]] * 4)))
    assert experiment.runs.block_labels == ("Day 9", "Day 10") and experiment.runs.strata.blocks.tolist() == [1, 0] * 4


def test_factors_may_be_named_by_numbers(read):
    assert read("1,2,Yield\n-1,-1,3\n1,-1,4\n-1,1,5\n1,1,9\n").runs.names == ("1", "2")


AS_SAVED = {
    "minitab_insulation": (
        16,
        1,
        ["Material", "InjPress", "InjTemp", "CoolTemp"],
        ["Insulation", "Density", "Strength"],
    ),
    "minitab_ic_yield_sidenotes": (
        16,
        1,
        ["Aperture_setting", "Exposure_time", "Develop_time", "Mask_dimension", "Etch time"],
        ["Yield"],
    ),
    "r_rownames_conversion_ccd": (20, 2, ["time", "temp", "catalyst"], ["conversion", "activity"]),
    "solar_cells_units_row": (
        15,
        1,
        ["donor percentage", "total concentration", "spin speed", "additive"],
        ["PCE"],
    ),
    "golf_text_levels": (16, 1, ["H", "N", "C", "T"], ["y"]),
}


@pytest.mark.parametrize("name", AS_SAVED)
def test_real_files(name, field_data):
    (runs, blocks, factors, responses), path = AS_SAVED[name], field_data / "as-saved" / f"{name}.csv"
    doubtful = name in ("minitab_insulation", "solar_cells_units_row")
    if doubtful:
        with pytest.raises(sd.InputError, match=re.escape(f"`factors={json.dumps(list(factors))}`;")):
            sd.analyze(path, responses)
    for fit in sd.analyze(path, responses, factors if doubtful else None):
        assert (fit.runs, list(fit.factors), len(fit.sample.runs.block_labels)) == (runs, factors, blocks)
    if "sidenotes" in name:
        assert [fit.to_dict()["coding"][factor][0] for factor in factors[:2]] == ["small", "below"]


def test_a_result_with_one_huge_effect_is_not_taken_for_a_factor_off_its_targets():
    table = sd.fractional_factorial(4, 16, seed=1).coded
    noise = np.random.default_rng(0).normal(0, 0.01, (2, 16))
    table = table.assign(D=table.D + noise[0], Purity=table.A + noise[1])
    assert sd.evaluate(table).factors == ("A", "B", "C", "D")
    with pytest.raises(sd.InputError, match="Cannot tell whether Purity"):
        sd.analyze(table.assign(y=np.arange(16.0) ** 2))


def test_a_question_on_a_design_names_only_the_options_that_it_has():
    table = sd.full_factorial(3, seed=1).coded
    table.insert(0, "breaks", [26, 30, 54, 25, 70, 52, 51, 27])
    with pytest.raises(sd.InputError, match=r"Cannot tell whether breaks.*`factors.*`ignore`") as asked:
        sd.evaluate(table)
    assert "`response" not in str(asked.value) and "`covariates" not in str(asked.value)


def test_a_first_run_of_minus_signs_is_not_taken_for_units(read):
    assert read("A,B\n-,-\n+,-\n-,+\n+,+\n", ()).runs.coded.tolist() == [[-1, -1], [1, -1], [-1, 1], [1, 1]]
