"""The analysis of variance and the equation in real units, against live R, on simulated data."""

import json
import math
import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from statsmodels.stats.anova import anova_lm

import screendoe as sd

# `coded` and `real` are one model in two forms. R's own sum-to-zero contrasts stand for the labels.
IN_R = """function(csv, coded, real, cells) {
  d <- read.csv(text = csv, stringsAsFactors = TRUE)
  options(contrasts = c("contr.sum", "contr.poly"))
  fit <- lm(as.formula(coded), d)
  each <- drop1(fit, attr(terms(fit), "term.labels"), test = "F")[-1, ]
  d$cell <- interaction(d[strsplit(cells, " ")[[1]]], drop = TRUE)
  pure <- anova(fit, lm(update(formula(fit), . ~ cell), d))
  as.character(jsonlite::toJSON(digits = NA, list(
    terms = unname(as.matrix(each[c("Df", "Sum of Sq", "F value", "Pr(>F)")])),
    lack = unlist(pure[2, c("Df", "Sum of Sq", "F", "Pr(>F)")]), pure = unlist(pure[2, c("Res.Df", "RSS")]),
    real = as.list(coef(lm(as.formula(real), d))), fitted = unname(fitted(fit))
  )))
}"""
COMPARED = """function(csv, smaller, larger) {
  d <- read.csv(text = csv, stringsAsFactors = TRUE)
  unlist(anova(lm(as.formula(smaller), d), lm(as.formula(larger), d))[2, 3:6])
}"""


def in_r(r, table, coded, real, cells):
    return json.loads(r.call(IN_R, 60, csv=table.to_csv(index=False), coded=coded, real=real, cells=cells)[0])


def rows_of(fit, *sources):
    rows = {row.source: [row.df, row.sum_of_squares, row.f, row.p_value] for row in fit.anova}
    return np.array([rows[source] for source in sources])


def by_equation(equation, table):
    def column(name):
        if name.endswith("^2"):
            return column(name[:-2]) ** 2
        if name.endswith("]"):
            return table[name.partition("[")[0]].astype(str) == name.partition("[")[2][:-1]
        return np.log(table[name[4:-1]]) if name.startswith("log(") else table[name]

    terms = {term: [] if term == "Intercept" else term.split(":") for term in equation}
    return sum(value * math.prod(map(column, terms[term])) for term, value in equation.items()).to_numpy()


@pytest.fixture(scope="module")
def process():
    """Unbalanced, with replicates, three blocks, three labels, two labels and a log scale."""
    rng = np.random.default_rng(5)
    runs = pd.DataFrame(product((150, 175, 200), (0.1, 1, 10), "abc", "uv"), columns=["Temp", "Dose", "Lot", "Gas"])
    runs = runs.assign(Day=rng.choice(["mon", "tue", "wed"], len(runs))).sample(44, random_state=1)
    runs = pd.concat([runs, runs[:7]], ignore_index=True)
    t, d = (runs.Temp - 175) / 25, np.log10(runs.Dose)
    signal = 3 + t / 2 - d * d / 3 + t * d / 4 + t * (runs.Lot == "b") / 3 + (runs.Day == "tue") / 2
    return runs.assign(y=np.exp(signal + rng.normal(0, 0.2, len(runs))), t=t, d=d)


def test_labels_blocks_and_log_scales(r, process):
    terms = ["Temp", "Dose", "Lot", "Gas", "Temp:Dose", "Temp:Lot", "Dose:Gas", "Dose^2"]
    study = {"factors": {"Dose": {"range": [0.1, 10], "scale": "log"}}}
    fit = sd.analyze(process, "y", ["Temp", "Dose", "Lot", "Gas"], "Day", terms=terms, transform="log", study=study)
    coded = "log(y) ~ Day + t + d + Lot + Gas + I(d^2) + t:d + t:Lot + d:Gas"
    real = "log(y) ~ Day + Temp * log(Dose) + Temp * Lot + log(Dose) * Gas + I(log(Dose)^2)"
    theirs = in_r(r, process, coded, real, "Temp Dose Lot Gas Day")

    sources = ["Day", "Temp", "Dose", "Lot", "Gas", "Dose^2", "Temp:Dose", "Temp:Lot", "Dose:Gas"]
    assert rows_of(fit, *sources) == pytest.approx(np.array(theirs["terms"]))
    assert rows_of(fit, "Lack of fit")[0] == pytest.approx(theirs["lack"])
    assert rows_of(fit, "Pure error")[0, :2] == pytest.approx(theirs["pure"])
    model = r.call(COMPARED, 60, csv=process.to_csv(index=False), smaller="log(y) ~ Day", larger=coded)
    assert rows_of(fit, "Model")[0] == pytest.approx(model)

    names = {"(Intercept)": "Intercept", "I(log(Dose)^2)": "log(Dose)^2", "Day1": "Day[mon]", "Day2": "Day[tue]"}
    for name, [value] in theirs["real"].items():
        own = names.get(name, name).replace("Lot1", "Lot[a]").replace("Lot2", "Lot[b]").replace("Gas1", "Gas[u]")
        assert fit.equation[own] == pytest.approx(value), name
    assert by_equation(fit.equation, process) == pytest.approx(theirs["fitted"])


def test_a_mixture(r):
    rng = np.random.default_rng(2)
    runs = pd.DataFrame([x for x in product(range(10, 81, 10), repeat=3) if sum(x) == 100], columns=["A", "B", "C"])
    runs = pd.concat([runs, runs[::6]], ignore_index=True)
    runs["y"] = runs.eval("A / 10 + B / 5 + C / 8 + A * B / 200") + rng.normal(size=len(runs))
    study = {"mixture": {"parts": ["A", "B", "C"], "total": 100}}
    fit = sd.analyze(runs, study=study, terms=["A", "B", "C", "A:B", "B:C", "A:C", "A:B:C"])
    scheffe = "y ~ 0 + A * B * C"
    theirs = in_r(r, runs, scheffe, scheffe, "A B C")

    assert fit.equation == pytest.approx({name: value for name, [value] in theirs["real"].items()})
    assert rows_of(fit, "A:B", "A:C", "B:C", "A:B:C") == pytest.approx(np.array(theirs["terms"][3:]))
    assert rows_of(fit, "Lack of fit")[0] == pytest.approx(theirs["lack"])
    for source, smaller in {"Model": "y ~ 1", "Linear blending": "y ~ A:B + A:C + B:C + A:B:C"}.items():
        compared = r.call(COMPARED, 60, csv=runs.to_csv(index=False), smaller=smaller, larger=scheffe)
        assert rows_of(fit, source)[0] == pytest.approx(compared)


@pytest.mark.filterwarnings("ignore:mBIC's model lies outside")
@pytest.mark.parametrize("terms", [None, ["Temp", "Dose:Lot", "Temp^2"], ["Temp", "Temp:Dose:Gas"]])
def test_the_equation_gives_the_predictions_of_any_model(terms, process):
    """With a covariate, and with terms that lack their parents."""
    table = process.assign(Age=40 + np.random.default_rng(1).normal(size=len(process)))
    fit = sd.analyze(table, "y", ["Temp", "Dose", "Lot", "Gas"], "Day", covariates="Age", terms=terms)
    assert by_equation(fit.equation, table) == pytest.approx(fit.predict(table).to_numpy())


def test_the_printed_equation_keeps_enough_digits_far_from_zero():
    runs = pd.DataFrame(product((1000, 1001, 1002), (0.001, 0.002, 0.003)), columns=["A", "B"])
    runs["y"] = 5 * (runs.A - 1001) ** 2 + 3000 * (runs.A - 1001) * runs.B + np.random.default_rng(1).normal(size=9)
    fit = sd.analyze(runs, terms="all")
    text = " ".join(fit.summary().split("in real units")[1].split("\n\n")[0].split())
    formula = text.partition(" = ")[2].replace("−", "-").replace("×", "*").replace("²", "**2")
    assert runs.eval(formula).to_numpy() == pytest.approx(fit.predict(runs).to_numpy(), abs=0.05 * fit.residual_sigma)


def test_a_balanced_split_plot_has_the_tests_of_aov(r):
    runs = pd.DataFrame(product(range(8), (-1, 1), (-1, 1)), columns=["Plot", "B", "C"]).assign(A=lambda t: t.Plot % 2)
    rng = np.random.default_rng(4)
    runs["y"] = runs.eval("3 * A + B + A * B") + 2 * rng.normal(size=8)[runs.Plot] + rng.normal(size=32)
    fit = sd.analyze(runs, "y", ["A", "B", "C"], whole_plot="Plot", terms=["A", "B", "C", "A:B"])
    code = """function(csv) {
      strata <- summary(aov(y ~ A * B + C + Error(factor(Plot)), read.csv(text = csv)))
      c(strata[[1]][[1]][["Mean Sq"]][2], strata[[1]][[1]][["F value"]][1], strata[[2]][[1]][["F value"]][1:3])
    }"""
    rows = {row.source: row for row in fit.anova}
    ours = [rows["Whole-plot error"].mean_square, *(rows[name].f for name in ("A", "B", "C", "B:A"))]
    assert ours == pytest.approx(r.call(code, 60, csv=runs.to_csv(index=False)))


def test_the_statsmodels_result_has_a_formula_in_real_units(process):
    terms = ["Temp", "Lot", "Gas", "Temp:Lot", "Temp^2"]
    fit = sd.analyze(process, "y", ["Temp", "Lot", "Gas"], "Day", terms=terms, transform="log")
    theirs = smf.ols("np.log(y) ~ Day + t * Lot + Gas + I(t**2)", process).fit()
    names = {"Temp": "t", "Temp:Lot": "t:Lot", "Temp^2": "I(t ** 2)"}
    table = anova_lm(fit.ols, typ=2).rename(names)
    assert table.sum_sq.to_dict() == pytest.approx(anova_lm(theirs, typ=2).sum_sq.to_dict())
    assert list(anova_lm(fit.ols).index) == ["Day", *terms, "Residual"]

    ols, new = pickle.loads(pickle.dumps(fit.ols)), process[5:8]
    assert ols.predict(new[new.columns[::-1]]).to_dict() == pytest.approx(theirs.predict(new).to_dict())
    assert ols.get_prediction(new).se_mean == pytest.approx(theirs.get_prediction(new).se_mean)
    assert ols.predict(new.drop(columns="Day")).to_numpy() == pytest.approx(
        np.log(fit.predict(new.drop(columns="Day")))
    )
    matrix = pd.DataFrame(ols.model.exog, columns=ols.model.exog_names)
    for given in (ols.model.exog, matrix[matrix.columns[::-1]]):
        assert np.asarray(ols.predict(given)) == pytest.approx(theirs.fittedvalues.to_numpy())
    with pytest.raises(sd.InputError, match="no column 'Temp'"):
        ols.predict(pd.DataFrame(ols.model.exog).add_prefix("x"))
