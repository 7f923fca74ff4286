"""Our refits and their scripts, against glm and survreg in a live R. The models there are written by formula."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from scipy import special

import screendoe as sd
from screendoe.errors import InputError
from tests.conftest import missing_tool

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# It gives "kind|term" and a number for each figure. Each test drops one term, whatever others hold it.
FIGURES = r"""function(csv, left, right, family, linear) {
  runs <- read.csv(text = csv)
  sum_to_zero <- function(x) C(factor(x), contr.sum)
  is_survreg <- family %in% c("lognormal", "gaussian")
  Surv <- survival::Surv
  fit <- function(formula) {
    if (is_survreg) return(survival::survreg(formula, runs, dist = family, rel.tolerance = 1e-12))
    glm(formula, family, runs, epsilon = 1e-12)
  }
  model <- fit(as.formula(paste(left, "~", right)))
  x <- model.matrix(as.formula(paste("~", right)), runs)
  labels <- attr(terms(model), "term.labels")
  offset <- if (grepl("offset", right)) "+ offset(log(Area))"
  is_quasi <- startsWith(family, "quasi")
  dispersion <- if (is_quasi) summary(model)$dispersion else 1
  misfit <- function(model) if (is_survreg) -2 * model$loglik[2] else deviance(model)
  test <- function(smaller) {
    chisq <- misfit(fit(as.formula(paste(left, "~ 0 + smaller", offset)))) - misfit(model)
    df <- ncol(x) - ncol(smaller)
    c(chisq, pf(chisq / df / dispersion, df, if (is_quasi) df.residual(model) else Inf, lower.tail = FALSE))
  }
  tests <- sapply(seq_along(labels), function(term) test(x[, attr(x, "assign") != term, drop = FALSE]))
  colnames(tests) <- labels
  if (linear > 0) tests <- cbind(tests[, -seq_len(linear), drop = FALSE], blending = test(cbind(1, x[, -(1:linear)])))
  named <- function(kind, values) setNames(values, paste0(kind, "|", names(values)))
  figures <- c(
    named("coefficient", coef(model)), named("error", sqrt(diag(vcov(model)))[seq_len(ncol(x))]),
    named("chisq", tests[1, ]), named("p", tests[2, ]),
    if (is_survreg) c("scale|" = model$scale) else c("deviance|" = deviance(model))
  )
  sprintf("%s=%.17g", names(figures), figures)
}"""

# It runs a script, and gives the same figures.
SCRIPT = r"""function(script) {
  own <- new.env()
  printed <- capture.output(eval(parse(text = script), own))
  stopifnot(any(startsWith(printed, "Analysis of")))
  p <- vapply(own$tests, `[[`, 0, "p")
  c(sprintf("coefficient|%s=%.17g", colnames(own$x), coef(own$final)), sprintf("p|%s=%.17g", names(p), p))
}"""


class Case(NamedTuple):
    table: pd.DataFrame
    entry: dict
    left: str
    family: str
    offset: str = ""


def recorded(table, links, kind, rng):
    """Results of one kind, as we take them and as R does."""
    count = len(table)
    if kind.startswith("quasi"):
        links = links + rng.normal(0, 0.7, count)
    if kind.endswith("binomial"):
        trials = rng.integers(15, 40, count)
        table = table.assign(n=trials, y=rng.binomial(trials, special.expit(links)))
        return Case(table, {"trials": "n"}, "cbind(y, n - y)", kind)
    if kind.endswith("poisson"):
        area = rng.uniform(1, 4, count).round(1)
        table = table.assign(Area=area, y=rng.poisson(area * np.exp(1 + links)))
        return Case(table, {"exposure": "Area"}, "y", kind, " + offset(log(Area))")
    if kind == "pass or fail":
        return Case(table.assign(y=rng.binomial(1, special.expit(links / 2))), {}, "y", "binomial")

    y = np.exp(3 + links + rng.normal(0, 0.5, count)).round(3)
    low, high = np.quantile(y, [0.2, 0.8]).round(1)
    if kind == "right":
        table = table.assign(y=np.minimum(y, high), Status=np.where(y > high, "running", "failed"))
        return Case(table, {"censored": {"Status": "running"}}, 'Surv(y, Status == "failed")', "lognormal")
    if kind == "left":
        left = 'Surv(as.numeric(sub("<", "", y)), !grepl("<", y), type = "left")'
        return Case(table.assign(y=np.where(y < low, f"<{low}", y)), {"transform": "log"}, left, "lognormal")
    if kind == "both sides":
        cells = np.select([y < low, y > high], [f"<{low}", f">{high}"], y.astype(str))
        ends = [f'suppressWarnings(as.numeric(sub("{sign}", "", y)))' for sign in "><"]
        return Case(table.assign(y=cells), {}, f'Surv({ends[0]}, {ends[1]}, type = "interval2")', "gaussian")
    table = table.assign(y=np.maximum((y / 5).round(), 1) * 5)
    return Case(table, {"step": 5, "transform": "log"}, 'Surv(y - 2.5, y + 2.5, type = "interval2")', "lognormal")


KINDS = ["binomial", "quasibinomial", "poisson", "quasipoisson", "pass or fail", "right", "left", "both sides", "step"]


@pytest.fixture(scope="module")
def survival(r):
    if not r.call('function() requireNamespace("survival", quietly = TRUE)', 60)[0]:
        missing_tool("the R package survival is not installed")
    return r


def as_numbers(lines, names=None):
    figures = {}
    for line in lines:
        key, _, value = str(line).rpartition("=")
        for theirs, ours in (names or {}).items():
            key = key.replace(theirs, ours)
        figures[key] = float(value)
    return figures


def from_r(r, case, right, names, linear=0):
    arguments = {"left": case.left, "right": right + case.offset, "family": case.family, "linear": linear}
    return as_numbers(r.call(FIGURES, 60, csv=case.table.to_csv(index=False), **arguments), names)


def our_figures(fit):
    figures = {f"coefficient|{name}": value for name, value in fit.coefficients.items()}
    figures |= {f"error|{name}": each.standard_error for name, each in fit.refit.coefficient_tests(0.05).items()}
    for row in fit.anova:
        figures |= {f"chisq|{row.source}": row.sum_of_squares, f"p|{row.source}": row.p_value}
    return figures | {"scale|": fit.residual_sigma, "deviance|": fit.anova[-1].sum_of_squares}


def assert_agree(ours, theirs):
    assert {key: ours[key] for key in theirs} == pytest.approx(theirs, rel=1e-5, abs=1e-7)


def assert_refits_agree(r, fit, theirs):
    ours = our_figures(fit)
    assert_agree(ours, theirs)
    from_script = as_numbers(r.call(SCRIPT, 60, script=fit.to_r_script()))
    assert from_script.keys() == {key for key in theirs if key.startswith(("coefficient|", "p|"))}
    assert_agree(ours, from_script)


def assert_main_effects_agree(fit, theirs):
    for name, effect in fit.main_effects.items():
        assert effect.p_value == pytest.approx(theirs[f"p|{name}"], rel=1e-5, abs=1e-9)
        if f"coefficient|{name}" in theirs:
            expected = theirs[f"coefficient|{name}"], theirs[f"error|{name}"]
            assert (effect.estimate, effect.standard_error) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_blocks_and_labels(kind, survival):
    levels = {"Day": [1, 2], "Temp": [150, 175, 200], "Feed": [1, 3], "Lot": ["a", "b", "c"]}
    table = pd.MultiIndex.from_product(levels.values(), names=list(levels)).to_frame(index=False)
    table = pd.concat([table, table]).sample(60, random_state=1)
    links = (table.Temp - 175) / 40 + 0.5 * (table.Lot == "b") - 0.3 * table.Day + 0.2
    case = recorded(table, links.to_numpy(), kind, np.random.default_rng(3))
    terms = ["Temp", "Feed", "Lot", "Temp^2", "Temp:Lot"]
    fit = sd.analyze(case.table, "y", terms[:3], "Day", terms=terms, study={"responses": {"y": case.entry}})

    names = {
        "(Intercept)": "Intercept",
        "I(((Temp - 175)/25)^2)": "Temp^2",
        "I((Temp - 175)/25)": "Temp",
        "I(Feed - 2)": "Feed",
        "sum_to_zero(Day)1": "Day[1]",
        "sum_to_zero(Lot)1": "Lot[a]",
        "sum_to_zero(Lot)2": "Lot[b]",
        "sum_to_zero(Day)": "Day",
        "sum_to_zero(Lot)": "Lot",
    }
    mains = "sum_to_zero(Day) + I((Temp - 175)/25) + I(Feed - 2) + sum_to_zero(Lot)"
    whole = f"{mains} + I(((Temp - 175)/25)^2) + I((Temp - 175)/25):sum_to_zero(Lot)"
    assert_refits_agree(survival, fit, from_r(survival, case, whole, names))
    assert_main_effects_agree(fit, from_r(survival, case, mains, names))


@pytest.mark.parametrize("kind", ["binomial", "quasipoisson", "right"])
def test_a_mixture(kind, survival):
    blends = [(a / 4, b / 4, (4 - a - b) / 4) for a in range(5) for b in range(5 - a)]
    table = pd.DataFrame(blends * 2, columns=["Oil", "Wax", "Water"])
    links = table.Oil - table.Water + 2 * table.Oil * table.Wax
    case = recorded(table, links.to_numpy(), kind, np.random.default_rng(2))
    terms = ["Oil", "Wax", "Water", "Oil:Wax", "Wax:Water"]
    fit = sd.analyze(case.table, "y", terms[:3], terms=terms, study={"responses": {"y": case.entry}})
    theirs = from_r(survival, case, " + ".join(["0", *terms]), {"blending": "Linear blending"}, linear=3)
    assert_refits_agree(survival, fit, theirs)


def test_the_springs(survival, field_data):
    table = pd.read_csv(field_data / "recorded" / "censored_springs.csv")
    study = {"frequency": "count", "responses": {"kilocycles": {"censored": {"event": "Suspended"}}}}
    factors = {"centimeters": (50, 70), "fahrenheit": (500, 1000), "method": ["Old", "New"]}
    fit = sd.analyze(table, "kilocycles", factors, terms=list(factors), study=study)
    case = Case(table.loc[table.index.repeat(table["count"])], {}, 'Surv(kilocycles, event == "Failed")', "lognormal")
    names = {
        "I((centimeters - 60)/10)": "centimeters",
        "I((fahrenheit - 750)/250)": "fahrenheit",
        'ifelse(method == "New", 1, -1)': "method",
    }
    theirs = from_r(survival, case, " + ".join(names), names | {"(Intercept)": "Intercept"})
    assert_refits_agree(survival, fit, theirs)
    assert_main_effects_agree(fit, theirs)


def test_the_web_page(survival, field_data):
    table = pd.read_csv(field_data / "recorded" / "binomial_web.csv")
    study = {"responses": {"signup": {"trials": "visitors"}}}
    fit = sd.analyze(table, "signup", list("ABCD"), categorical=list("ABCD"), terms=list("ABCD"), study=study)
    case = Case(table, {}, "cbind(signup, visitors - signup)", "binomial")
    names = {"(Intercept)": "Intercept", "I(2 * C - 3)": "C", "I(2 * D - 3)": "D"}
    for name in "AB":
        names |= {f"sum_to_zero({name}){label}": f"{name}[{label}]" for label in (1, 2)}
        names[f"sum_to_zero({name})"] = name
    theirs = from_r(survival, case, "sum_to_zero(A) + sum_to_zero(B) + I(2 * C - 3) + I(2 * D - 3)", names)
    assert_refits_agree(survival, fit, theirs)
    assert_main_effects_agree(fit, theirs)


def cube():
    return pd.MultiIndex.from_product([[-1, 1]] * 4, names=list("ABCD")).to_frame(index=False)


def test_the_script_holds_the_scale_at_that_of_the_rounding(survival):
    table = cube().assign(y=lambda t: 5 + t.A + (t.A + t.B + t.C > 2))
    fit = sd.analyze(table, terms=["A", "B", "C"], study={"responses": {"y": {"step": 1}}})
    assert fit.residual_sigma == pytest.approx(0.25)
    assert_agree(our_figures(fit), as_numbers(survival.call(SCRIPT, 60, script=fit.to_r_script())))


def test_any_name_stays_text_in_the_script(survival):
    names = ['"); stop("x"); ("', "`b` \\ %d #", "温度 🔥 {{ 1 }}"]
    table = cube().assign(B=lambda t: np.where(t.B > 0, 'a"b', "c\\"), y=np.random.default_rng(1).poisson(6, 16))
    table = table.drop(columns="D").set_axis([*names, 'y"; stop()'], axis=1)
    fit = sd.analyze(table, terms=names, study={"responses": {'y"; stop()': {"family": "poisson"}}})
    assert fit.to_r_script().isascii()
    printed = survival.call(SCRIPT, 60, script=fit.to_r_script())
    values = [float(str(line).rpartition("=")[2]) for line in printed[:4]]
    assert values == pytest.approx(list(fit.coefficients.values()), abs=1e-7)


def test_what_has_no_script():
    known = sd.analyze(cube(), "Cost", study={"responses": {"Cost": {"formula": "5 + 2*A"}}})
    with pytest.raises(InputError, match="known exactly"):
        known.to_r_script()
    table = pd.concat([cube()] * 2).assign(Plot=np.arange(32) // 4, y=np.random.default_rng(1).poisson(6, 32))
    split = sd.analyze(table, whole_plot="Plot", terms=["A", "C"], study={"responses": {"y": {"family": "poisson"}}})
    with pytest.raises(InputError, match="split plot"):
        split.to_r_script()
