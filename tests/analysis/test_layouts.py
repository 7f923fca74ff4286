"""Strip plots and nested factors are named, and layouts that only resemble them are not."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import screendoe as sd


def with_results(table):
    table = table.reset_index(drop=True)
    return table.assign(y=np.random.default_rng(1).normal(10, 1, len(table)).round(3))


def said(table, words, **options):
    return [warning for warning in sd.analyze(table, **options).warnings if words in warning]


def field(layout):
    """Three blocks of 3 rows by 4 columns, with Water and Seed randomised as the `layout` has it."""
    rng = np.random.default_rng(2)
    plots = []
    for block in (1, 2, 3):
        water = np.repeat(rng.permutation(3), 4)
        seed = np.tile(rng.permutation(4), 3)
        if layout == "split":
            seed = np.concatenate([rng.permutation(4) for _ in range(3)])
        if layout == "blocks":
            water, seed = np.divmod(rng.permutation(12), 4)
        for (row, column), w, s in zip(product((1, 2, 3), (1, 2, 3, 4)), water, seed, strict=True):
            plots.append((block, row, column, 10 * (w + 1), "pqrs"[s]))
    return with_results(pd.DataFrame(plots, columns=["Block", "row", "col", "Water", "Seed"]))


FIELD = {"factors": ["Water", "Seed"]}


@pytest.mark.parametrize(
    "change",
    [
        lambda t: t,
        lambda t: t.sample(frac=1, random_state=1),
        lambda t: t.rename(columns={"row": "Lane", "col": "Pass"}),
        lambda t: t.rename(columns={"Block": "Site"}),
        lambda t: t.drop(index=[3, 17]),
        lambda t: t.assign(row=t.row + 3 * t.Block, col=t.col + 4 * t.Block).drop(columns="Block"),
    ],
)
def test_a_strip_plot_is_named(change):
    (warning,) = said(change(field("strips")), "strip plot", **FIELD)
    assert "Water on 9 strips" in warning
    assert "Seed on 12 strips" in warning
    assert "p-values of Water and Seed are likely to be too small" in warning


def test_whole_plots_leave_the_other_strips_without_their_error():
    (warning,) = said(field("strips"), "strip plot", whole_plot="row", **FIELD)
    assert "lacks that of col. So the p-values of Seed are" in warning
    assert "lmer(y ~ factor(Water) * Seed + (1 | Block) + (1 | Block:row) + (1 | Block:col), data)" in warning


@pytest.mark.parametrize("layout", ["split", "blocks"])
def test_other_fields_are_no_strip_plots(layout):
    assert not said(field(layout), "strip plot", **FIELD)


def test_codes_for_the_factors_are_no_strips():
    table = field("blocks").drop(columns=["row", "col"])
    assert not said(table.assign(W=table.Water // 10, S=table.Seed.str.upper()), "strip plot", **FIELD)


def test_unused_columns_of_a_fraction_are_no_strips():
    table = pd.DataFrame(product((1, 2, 3, 4), (-1, 1), (-1, 1)), columns=["Block", "B", "D"])
    table = table.assign(A=table.B * (-1) ** table.Block, C=table.D * (-1) ** (table.Block // 2))
    assert not said(with_results(table), "strip plot", factors=["A", "C"])


@pytest.mark.parametrize(
    "options",
    [
        {"factors": ["nitro", "gen"]},
        {"block": "rep", "ignore": ["row", "col"]},
        {"block": "rep", "whole_plot": "col"},
        {"block": "rep", "whole_plot": "row"},
        {"whole_plot": ["rep", "gen"]},
    ],
)
def test_the_rice_trial(field_data, options):
    fit = sd.analyze(field_data / "recorded" / "stripplot_rice.csv", "yield", **options)
    assert {"nitro", "gen"} <= set(fit.main_effects)
    assert any("strip plot" in warning and "gen on 18 strips (row)" in warning for warning in fit.warnings)


def crossed_with_temp(pairs):
    runs = [(*pair, temp) for pair in pairs for temp in (150, 200)] * 2
    return with_results(pd.DataFrame(runs, columns=["Outer", "Inner", "Temp"]).sample(frac=1, random_state=1))


ALL = {"factors": ["Outer", "Inner", "Temp"]}


@pytest.mark.parametrize(
    ("pairs", "words"),
    [
        ([("none", 0), *product("ab", (5, 10))], "always 0 where Outer is none"),
        ([("none", 0), *product("ab", (0, 5, 10))], "always 0 where Outer is none"),
        ([("none", 0), *product("ab", (-1, 1))], "always 0 where Outer is none"),
        ([("no", 0), ("yes", 5), ("yes", 10)], "always 0 where Outer is no"),
        ([(0, 0), (1, 5), (1, 10), (1, 20)], "always 0 where Outer is 0"),
        ([("air", 20), *product(("oven", "lamp"), (60, 80))], "always 20 where Outer is air"),
        ([("p", 1), ("p", 2), ("q", 3), ("q", 4)], "only one level of Outer"),
    ],
)
def test_a_nested_factor_is_named(pairs, words):
    (warning,) = said(crossed_with_temp(pairs), "Inner is nested in Outer", **ALL)
    assert words in warning
    assert "confounded" in warning
    assert "do not exist" in warning


@pytest.mark.parametrize(
    "pairs",
    [
        [("no", "none"), ("yes", "wax"), ("yes", "oil")],
        [("none", 0), ("a", 5), ("b", 5)],
        [(supplier, f"{supplier}{batch}") for supplier in "PQ" for batch in (1, 2, 3)],
    ],
)
def test_the_advice_for_an_inestimable_nesting_keeps_every_run(pairs):
    table = crossed_with_temp(pairs)
    with pytest.raises(sd.InputError, match=r"Inner is nested in Outer.*keep every run") as error:
        sd.analyze(table, **ALL)
    advice = error.value.options[0]
    assert not said(table, "nested", **{advice.name: advice.value})


@pytest.mark.parametrize("gap", [None, "NA", "-"])
@pytest.mark.parametrize("options", [{}, ALL])
def test_gaps_where_a_factor_does_not_apply(gap, options):
    """Half the cells are blank, and yet they do not mean "as above"."""
    table = crossed_with_temp([("yes", 5), ("yes", 10), ("no", gap), ("no", gap)])
    with pytest.raises(sd.InputError, match=r"Outer is no\. So it seems to be nested in Outer.*type 0"):
        sd.analyze(table.sort_values("Outer", ascending=False), **options)


AMOUNTS = {"A": (0, 1), "B": (0, 10), "C": (0, 5)}


@pytest.mark.parametrize(
    "make",
    [
        lambda: sd.central_composite(AMOUNTS, "inscribed", seed=1).run_sheet(),
        lambda: sd.box_behnken(AMOUNTS, seed=1).run_sheet(),
        lambda: sd.dsd(AMOUNTS | {"D": ["no", "yes"]}, 2, seed=1).run_sheet(),
        lambda: sd.full_factorial(AMOUNTS, centers=4, seed=1).run_sheet(),
        lambda: crossed_with_temp([(a, b) for a, b in product((0, 1, 2), repeat=2) if a + b <= 2]),
        lambda: crossed_with_temp([pair for pair in product("ab", (5, 10)) if pair != ("b", 10)]),
        lambda: crossed_with_temp([*product(("low", "high"), (1, 3)), ("medium", 2)]),
    ],
)
def test_other_gaps_are_no_nesting(make):
    table = with_results(make())
    assert not said(table, "nested", factors=[name for name in table if name not in ("Run", "StdOrder", "y")])


def test_a_later_round_that_holds_a_factor_is_no_nesting():
    first = crossed_with_temp(product("ab", (0, 5, 10))).assign(Block=1)
    second = crossed_with_temp(product("ac", (10,))).assign(Block=2)
    assert not said(with_results(pd.concat([first, second])), "nested", **ALL)
