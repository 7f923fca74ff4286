"""Random commands in one folder, with and without --force, while a simulated user fills in, copies and renames sheets.

What should hold is kept apart from the folder, and the sheets are read by pandas and not by our own reader.
"""

import json
import random
from collections import Counter
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

FACTORS = ["A", "B", "C"]
LIMITS = {"A + B <= 1.5": ("A", "B", 1.5), "B + C <= 1.4": ("B", "C", 1.4), "A + C <= 1.6": ("A", "C", 1.6)}
NAMES = ["plan.csv", "plan.xlsx", "next.csv", "check.csv", "lab.xlsx"]
STEPS = 40


def read(path):
    if path.suffix == ".xlsx":
        return pd.read_excel(path)
    has_semicolons = ";" in path.read_text("utf-8-sig")
    return pd.read_csv(path, sep=";", decimal=",") if has_semicolons else pd.read_csv(path)


def results_in(*paths):
    return {value for path in paths for value in read(path).y.dropna().round(4)}


class Laboratory:
    def __init__(self, seed, invoke):
        self.rng, self._invoke = random.Random(seed), invoke
        self.typed = set()
        self.limits = {}  # for each sheet that has a study, those that were declared for it
        self.excluded = {}  # likewise, the results of the runs that were left out
        self.seen = Counter()

    def invoke(self, *words):
        """A failure shows the commands that led to it."""
        print("screendoe", *words)
        done = self._invoke(*words)
        print("  ", done.message or done.stderr)
        return done

    def sheets(self):
        return sorted(path for path in Path().iterdir() if path.suffix in (".csv", ".xlsx"))

    def sources(self):
        return self.rng.sample(self.sheets(), min(self.rng.choice([1, 1, 2]), len(self.sheets())))

    def some_limits(self, chance):
        return [text for text in LIMITS if self.rng.random() < chance]

    def declared(self, sheets):
        return {text for path in sheets for text in self.limits.get(path, ())}

    def left_out(self, sheets):
        return {value for path in sheets for value in self.excluded.get(path, ())}

    def writing(self, words, limits, sources=(), excluded=frozenset()):
        """Runs a command that writes a sheet, often over one that it read. Gives its result, unless it refused."""
        target = self.rng.choice([*map(Path, NAMES), *sources, *sources])
        is_forced = self.rng.random() < 0.7
        before = {path: path.read_bytes() for path in Path().iterdir()}
        options = [word for text in limits for word in ("--constraint", text)]
        done = self.invoke(*words, *options, "-o", target, "--json", *["--force"] * is_forced)
        if done.status:
            assert {path: path.read_bytes() for path in Path().iterdir()} == before
            self.seen["refused"] += 1
            return None
        assert is_forced or target not in before
        limits, excluded = self.declared(sources) | set(limits), self.left_out(sources) | excluded
        for kept in set(self.sheets()) - {target, *before}:
            assert kept.read_bytes() == before[target] and str(kept) in done.stderr
            self.seen["kept"] += 1
            for record in (self.limits, self.excluded):
                if target in record:
                    record[kept] = record[target]
        self.limits[target], self.excluded[target] = limits, excluded if words[0] == "augment" else set()
        return json.loads(done.stdout)[0], target

    def check_settings(self, settings, limits):
        for first, second, bound in map(LIMITS.get, limits):
            assert (settings[first] + settings[second] <= bound + 1e-9).all()
            self.seen["limit"] += 1

    def check_study(self, said, had_one):
        assert ("The study used is" in said, "No study was used" in said) == (had_one, not had_one)
        self.seen["no study"] += not had_one

    def design(self):
        factors = [word for name in FACTORS for word in ("--factor", f"{name}=0:1")]
        words = ["design", *factors, "--runs", 13, "--criterion", "bayes-d", "--effort", 0.02]
        if made := self.writing([*words, "--seed", self.rng.randrange(99)], self.some_limits(0.5)):
            self.check_settings(read(made[1]), self.limits[made[1]])

    def augment(self):
        sources, words, excluded = self.sources(), ["--runs", 3, "--seed", 1], set()
        had_one, first = any(path in self.limits for path in sources), read(sources[0])
        words += self.rng.choice([["--goal", "error"], ["--maximize", "y"]])
        if len(sources) == 1 and first.y.notna().iloc[0] and self.rng.random() < 0.3:
            words, excluded = [*words, "--exclude", int(first.Run.iloc[0])], {round(first.y.iloc[0], 4)}
        old = results_in(*sources)
        if made := self.writing(["augment", *sources, *words], self.some_limits(0.15), sources, excluded):
            result, target = made
            self.check_study(" ".join(result["advice"]), had_one)
            self.check_settings(read(target).tail(3), self.limits[target])
            assert sorted(read(target).y.dropna().round(4)) == sorted(old)

    def optimize(self):
        sources = self.sources()
        had_one = any(path in self.limits for path in sources)
        if made := self.writing(["optimize", *sources, "--maximize", "y"], self.some_limits(0.15), sources):
            result, target = made
            self.check_study(result["conclusion"], had_one)
            self.check_settings(pd.DataFrame([result["settings"]]), self.limits[target])
            self.check_settings(read(target), self.limits[target])

    def analyze(self):
        sources = self.sources()
        done = self.invoke("analyze", *sources, "--json")
        self.seen["copies"] += "hold the same runs" in done.message
        if not done.status:
            assert json.loads(done.stdout)[0]["runs"] == len(results_in(*sources) - self.left_out(sources))
            self.seen["counted"] += 1

    def confirm(self):
        old, new = self.rng.choices(self.sheets(), k=2)
        done = self.invoke("confirm", old, new, "--json")
        self.seen["copies"] += "Nothing is confirmed" in done.message
        if not done.status:
            counted = sum(check["runs"] for check in json.loads(done.stdout)[0]["checks"])
            assert counted <= len(results_in(new) - (results_in(old) - self.left_out([old])))
            self.seen["counted"] += 1

    def study(self):
        sheet = self.rng.choice(self.sheets())
        if sheet in self.limits:
            self.invoke("study", sheet, "-o", f"{sheet}.study.toml", *["--force"] * self.rng.randrange(2))

    def fill_in(self):
        """The response rises with every factor, so each limit holds the optimum back."""
        for path in self.sheets():
            table = read(path)
            blank = table.index[table.y.isna()]
            if blank.empty or self.rng.random() < 0.2:
                continue
            for row in blank:
                value = round(50 + 10 * table.loc[row, FACTORS].sum() + self.rng.gauss(0, 0.5), 4)
                while value in self.typed:
                    value = round(value + 1e-4, 4)
                self.typed.add(value)
                table.loc[row, "y"] = value
            self.save(table, path)

    def save_as(self):
        """A copy or a new name, in any notation and order. Its study goes along only sometimes."""
        old = self.rng.choice(self.sheets())
        self.seen["saved"] += 1
        new = Path(f"results {self.seen['saved']}{self.rng.choice(['.csv', '.xlsx'])}")
        self.save(read(old).sample(frac=1, random_state=self.rng.randrange(99)), new)
        if old in self.limits and self.rng.random() < 0.5:
            study = next(filter(Path.exists, [Path(f"{old}.study.toml"), old.with_suffix(".study.toml")]))
            new.with_suffix(".study.toml").write_bytes(study.read_bytes())
            self.limits[new], self.excluded[new] = self.limits[old], self.excluded[old]

    def save(self, table, path):
        if path.suffix == ".csv":
            notation = self.rng.choice([{}, {"sep": ";", "decimal": ","}, {"float_format": "%.6f"}])
            table.to_csv(path, index=False, **notation)
            return
        table.to_excel(path, index=False)
        workbook = openpyxl.load_workbook(path)
        workbook.create_sheet("Notes")["A1"] = "=1+1"
        workbook.save(path)

    def step(self):
        actions = [self.design, self.augment, self.optimize, self.analyze, self.confirm, self.study, self.save_as]
        self.rng.choices(actions, [1, 3, 3, 3, 2, 1, 2])[0]() if self.sheets() else self.design()
        assert results_in(*self.sheets()) == self.typed
        self.fill_in()


@pytest.mark.parametrize("seed", range(24))
def test_no_result_is_lost_or_counted_twice_and_no_limit_is_broken(seed, invoke):
    laboratory = Laboratory(seed, invoke)
    for _ in range(STEPS):
        laboratory.step()
    assert all(laboratory.seen[event] for event in ("kept", "refused", "counted", "limit"))
