"""The exported script and the reticulate file, under Rscript."""

import os
import subprocess
import sys

import numpy as np
import pytest

import screendoe as sd
from tests.simulated import adsd_study
from validation.problems import KINDS, simulated_experiment


def rscript(path):
    environment = os.environ | {"LC_ALL": "C.UTF-8", "RETICULATE_PYTHON": sys.executable}
    done = subprocess.run(
        ["Rscript", path.name], cwd=path.parent, env=environment, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def assert_repeats(fit, path):
    assert fit.to_r_script(path).isascii()
    printed = rscript(path)
    assert f"Active factors: {', '.join(fit.active_factors) or 'none'} \n" in printed
    assert f"Second-order terms: {', '.join(fit.second_order_terms) or 'none'} \n" in printed
    assert "better model" not in printed
    intercept = next(line for line in printed.splitlines() if line.startswith("Intercept"))
    assert float(intercept.split()[1]) == pytest.approx(fit.coefficients["Intercept"], rel=1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_the_script_gives_the_same_terms(kind, r, tmp_path):
    table, options = simulated_experiment(kind, 5)
    assert_repeats(sd.analyze(table, **options), tmp_path / "out.R")


@pytest.mark.parametrize(
    "options", [{"alpha": 0.1}, {"alpha": 0.1, "method": "guided"}, {"alpha": 1e-4, "model": "main"}]
)
def test_the_script_repeats_the_reactor(options, r, tmp_path):
    assert_repeats(sd.analyze(sd.reactor_example(), **options), tmp_path / "out.R")


def test_any_name_stays_text_in_the_script(r, tmp_path):
    names = {"A": '"); file.create("x"); ("', "B": "`b` \\ %d #", "C": "温度 🔥 {{ 1 }}", "y": "y\nfile.create('x')"}
    table = adsd_study().assign(F=lambda t: np.where(t.F > 0, 'a"b', "c\\")).rename(columns=names)
    assert_repeats(sd.analyze(table, names["y"], alpha=0.2), tmp_path / "out.R")
    assert not (tmp_path / "x").exists()


def test_several_responses_get_a_script_each(invoke, tmp_path):
    adsd_study().assign(z=lambda t: -t.y).to_csv(tmp_path / "in.csv", index=False)
    assert invoke("analyze", "in.csv", "--response", "y,z", "--r-script", "out.R").status == 0
    assert 'response <- "z"' in (tmp_path / "out-2.R").read_text()


FROM_R = """
source(reticulate::import("screendoe_r")$r_file())
factors <- list(Temp = c(150, 200), `Feed rate` = c(1, 2, 5), Stir = list(1, 3), Catalyst = c("Pd", "Pt"))
plan <- screendoe_design(factors, runs = 18, seed = 1, effort = 0.05, pure_error = 3)
stopifnot(is.data.frame(plan), nrow(plan) == 18, all(is.na(plan$y)), setequal(plan$Temp, c(150, 175, 200)),
          setequal(plan$Stir, c(1, 3)), attr(plan, "evaluation")$pure_error_df >= 3)
stopifnot(identical(names(screendoe_design(3, 10, effort = 0.05, alpha = 0.1)), c("Run", "A", "B", "C", "y")))

set.seed(1)
plan$Catalyst <- factor(plan$Catalyst, c("Pt", "Pd"))
plan$y <- as.integer(round(4 * plan$Temp + 200 * (plan$Catalyst == "Pd") + rnorm(18, sd = 3)))
plan$y[2] <- NA
fit <- suppressWarnings(screendoe_analyze(plan, alpha = 0.001, keep = 3))
stopifnot(identical(fit$active_factors, c("Temp", "Catalyst")), fit$runs == 17, is.data.frame(fit$final_model),
          is.data.frame(fit$best_models), abs(fit$main_effects$estimate[4] - 100) < 5)
print(fit)
stopifnot(all.equal(fitted(as_lm(fit)), predict(fit, plan)[-2]), !exists("ask"))
cat(tryCatch(screendoe_analyze(plan, "Yield"), error = conditionMessage))
"""


def test_design_and_analyze_through_reticulate(reticulate, tmp_path):
    (tmp_path / "study.R").write_text(FROM_R)
    printed = rscript(tmp_path / "study.R")
    assert "y depends on Temp and Catalyst" in printed and "There is no column 'Yield'" in printed
