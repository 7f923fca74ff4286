"""Random simulated tables, saved in random combinations of the forms that the manual lists."""

import csv
import gzip
import io

import numpy as np
import openpyxl
import pytest

import screendoe as sd
from tests.simulated import random_design
from tests.tables.test_reading import workbook

NAMES = ["Temp", "pH", "Größe", "Débit", "Load", "Speed", "Gap"]
LEVELS = [(-1, 0, 1), (150, 175, 200), (0.5, 1.25, 2), (-20, 5, 30), (800, 1000, 1200)]


class Saved:
    def __init__(self, seed):
        rng = np.random.default_rng(seed)

        def chance(share=0.3):
            return rng.random() < share

        count, runs = rng.integers(2, 6), rng.integers(14, 25)
        self.coded = random_design(rng, runs, count, (-1, 0, 1) if chance(0.6) else (-1, 1))
        self.names = rng.choice(NAMES, count, replace=False).tolist()
        self.y = (rng.choice([1, 30]) * (50 + 5 * self.coded[:, 0] + rng.normal(size=runs))).round(2)
        self.kind = rng.choice([",", ";", "\t", "|", "xlsx", " "])
        plain, comma = self.kind in ("xlsx", " "), self.kind in ";\t" and chance(0.6)
        minus, grouped = chance() and not plain, chance() and not plain

        def typed(value, unit=""):
            if self.kind == "xlsx" and not unit:
                return value
            text = f"{value:,.2f}" if grouped and abs(value) >= 1000 else f"{value:.10g}"
            text = text.translate(str.maketrans(",.", ".,")) if comma else text
            return text.replace("-", "−" if minus else "-") + unit

        columns = []
        for column in self.coded.T.astype(int).tolist():
            levels, unit = LEVELS[rng.integers(len(LEVELS))], " °C" * (chance(0.2) and self.kind != " ")
            signs = chance(0.15)
            columns.append(["-0+"[value + 1] if signs else typed(levels[value + 1], unit) for value in column])
        results = [typed(value) for value in self.y.tolist()]
        if chance():
            failed = rng.integers(runs)
            results[failed], self.y[failed] = str(rng.choice(["NA", "#N/A", ".", "*"])), np.nan
        header, body = [*self.names, "y"], [list(row) for row in zip(*columns, results, strict=True)]
        if lead := [[], ["Run"], ["StdOrder", "RunOrder"]][rng.integers(3)]:
            header, body = [*lead, *header], [[*[typed(n)] * len(lead), *row] for n, row in enumerate(body, 1)]
        self.body, above, below = body, [], []
        if self.kind != " ":
            above = [[f"Simulated study, note {n}"] for n in range(rng.choice([0, 0, 1, 25]))]
            if chance():
                means = [None] * (len(header) - 2) + [typed(round(float(np.nanmean(self.y)), 3))]
                below = [[]] * chance() + [[str(rng.choice(["Mean", "Mittel", "Moyenne"])), *means]]
        units = [[*[None] * len(lead), *["mm"] * count, "%"]] * (chance() and self.kind != " ")
        self.content = self._bytes([*above, header, *units, *body, *below], rng)

    def _bytes(self, rows, rng):
        if self.kind == "xlsx":
            return workbook({"Data": rows}, rng.integers(1, 4, 2).tolist())
        stream, ending = io.StringIO(), str(rng.choice(["\n", "\r\n"]))
        if self.kind == " ":
            stream.writelines("".join(f"{cell:>10}" for cell in row) + ending for row in rows)
        else:
            csv.writer(stream, delimiter=self.kind, lineterminator=ending).writerows(rows)
        text = stream.getvalue()
        content = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", *["cp1252"] * ("−" not in text)]))
        return gzip.compress(content) if rng.random() < 0.1 else content


@pytest.mark.parametrize("seed", range(16))
def test_augment_leaves_the_old_cells_as_they_were(seed, tmp_path):
    (path := tmp_path / "file").write_bytes((saved := Saved(seed)).content)
    plan = sd.augment(path, 2, goal="error", seed=1)
    if saved.kind == "xlsx":
        header, *rows = openpyxl.load_workbook(plan.save(tmp_path / "new.xlsx")).active.values
    else:
        lines = plan.save(tmp_path / "new.csv").read_text("utf-8-sig").splitlines()
        header, *rows = csv.reader(lines, delimiter=";" if saved.kind == ";" else ",")
    width = len(saved.names) + 1
    old = [[row[header.index(name)] for name in (*saved.names, "y")] for row in rows[-2 - len(saved.body) : -2]]
    assert old == [row[-width:] for row in saved.body]
