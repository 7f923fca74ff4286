# %% [markdown]
# # Checking against lmSubsets, and calling screendoe from R
#
# This page needs R, with rpy2, reticulate and either lmSubsets or leaps. `screendoe doctor` says what is missing and
# how to install it.

# %%
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

import screendoe as sd


def run(*command: str | Path) -> None:
    environment = os.environ | {"RETICULATE_PYTHON": sys.executable}
    print(subprocess.run(command, env=environment, check=True, capture_output=True, encoding="utf-8").stdout)


run(sys.executable, "-m", "screendoe", "doctor")

# %% [markdown]
# ## The check
#
# These **simulated** data have six factors in 17 runs. With no heredity rule there are 21 candidate terms, more than
# there are runs, which lmSubsets would refuse as it stands. The bridge pads the problem, and then recomputes every
# model that R returns on the original data.

# %%
table = pd.read_csv("../validation/data/subset-cases/k6n17.csv")
fit = sd.analyze(table, alpha=0.10, heredity="none", check_r=True)
fit

# %% [markdown]
# Read the last section first. It names the engine that ran, which is lmSubsets if it is installed and otherwise
# leaps. R has repeated the t-tests and F-tests with `lm` and `anova`, and found the best model of each size for
# itself. The two columns of sums of squares agree to rounding error. Had they not, the verdict would be "disagree",
# and `screendoe analyze --check-r` would exit with status 1.
#
# ## For a colleague without Python
#
# The exported script holds the data, and repeats the analysis in plain R.

# %%
folder = Path(tempfile.mkdtemp())
fit.to_r_script(folder / "analysis.R")
run("Rscript", folder / "analysis.R")

# %% [markdown]
# ## From R
#
# The R package calls Python through reticulate, and takes and returns data frames. Here its functions are sourced,
# which needs no installing.

# %%
script = folder / "study.R"
script.write_text("""
source(reticulate::import("screendoe_r")$r_file())

factors <- list(Temp = c(150, 200), pH = c(5, 8), Catalyst = c("Pd", "Pt"))
plan <- screendoe_design(factors, runs = 12, seed = 1)
head(plan, 3)

set.seed(1)  # The responses are simulated.
plan$y <- 0.2 * plan$Temp - 3 * plan$pH + rnorm(nrow(plan))
fit <- screendoe_analyze(y ~ Temp + pH + Catalyst, data = plan)
summary(fit)
""")
run("Rscript", script)

# %% tags=["check"]
assert fit.r_check.verdict == "agree"
