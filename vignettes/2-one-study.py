# %% [markdown]
# # One study, from the factor list to a confirmed optimum
#
# We want to know what drives the yield of a coupling reaction. There are five suspects, and money for about 20 runs.
# **The study is made up, and every response on this page is simulated.**

# %%
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import screendoe as sd

factors = {"Temp": (150, 200), "pH": (5, 8), "Time": (10, 30), "Stirring": (200, 600), "Catalyst": ["Pd", "Pt"]}
folder = Path(tempfile.mkdtemp())

# %% [markdown]
# ## How many runs?
#
# Say that repeated runs differ by about σ = 1.5 points of yield, and that a change of 4.5 points from a factor's low
# to its high setting is worth finding. An effect is half of that change, so the signal-to-noise ratio is 1.5.

# %%
counts = sd.design(factors, snr=1.5, effort=0.2, seed=1).run_counts
counts.round(2)

# %% [markdown]
# Fourteen runs would find the main effects. We take 16, so that there is room for a few interactions and for a run
# that fails, and we keep four back.
#
# ## The design

# %%
plan = sd.design(factors, runs=16, response="Yield", seed=1)
print(plan.evaluation.error_df, "error degrees of freedom")
pd.DataFrame(plan.recovery).round(2)

# %% [markdown]
# Of many candidates, this design is expected to recover the most of effects that fall as real ones do. The table sets
# it beside the textbook's design and the paper's choice.

# %%
plan.plot_correlations()

# %% [markdown]
# The main effects are uncorrelated with the second-order terms, so those cannot bias stage 1. `plan.save` writes the
# run sheet, in real units and in random order. From here on we use a stored sheet of 16 runs, so that the story does
# not depend on the search.

# %%
sheet = pd.read_csv("2-one-study.csv")
sheet

# %% [markdown]
# ## The laboratory, simulated
#
# This function stands in for the experiment. One run fails, and its cell stays empty.

# %%
noise = np.random.default_rng(2)


def simulated_yield(sheet: pd.DataFrame) -> pd.Series:
    temp, ph, time = (sheet.Temp - 175) / 25, (sheet.pH - 6.5) / 1.5, (sheet.Time - 20) / 10
    mean = 70 + 6 * temp - 4 * ph + 3.5 * time + 3 * temp * ph - 5 * temp**2
    return (mean + noise.normal(0, 1.5, len(sheet))).round(1)


sheet["Yield"] = simulated_yield(sheet).where(sheet.Run != 7)
sheet.to_excel(folder / "results.xlsx", index=False)

# %% [markdown]
# ## The analysis

# %%
fit = sd.analyze(folder / "results.xlsx", response="Yield")
fit

# %%
fit.plot_inclusion()

# %% [markdown]
# The three main effects are clear. Stage 2 is not: five models are close in mBIC, and the failed run has left only two
# error degrees of freedom. Temp:pH and Temp^2 look safe, pH:Time is likely, and the rest are open.
#
# ## Four more runs
#
# `augment` picks the runs that best separate the leading models. They form a new block, so a shift in the
# laboratory since the first runs does no harm. Here the simulated yields have all risen by two points.

# %%
more = sd.augment(folder / "results.xlsx", runs=4, goal="separate", seed=1)
sheet = more.run_sheet()
new = sheet.Block == 2
sheet.loc[new, "Yield"] = simulated_yield(sheet[new]) + 2
sheet[new]

# %%
final = sd.analyze(sheet, response="Yield", method="averaged")
print(final.conclusion)
final.plot_profiles()

# %% [markdown]
# With the new runs, pH:Time has become unlikely, and averaging selects the model that the responses were simulated
# from. All subsets still takes extra terms, which the conclusion lists as possible.
#
# ## The best settings
#
# A yield below 78 would not pay, and 90 would be ideal. The reaction must not take over 28 minutes.

# %%
best = sd.optimize(final, {"Yield": ("max", 78, 90)}, constraints="Time <= 28")
best

# %%
best.plot_contour("Temp", "pH")

# %% [markdown]
# The intervals allow for doubt about which terms are real. The report has a profiler, in which a colleague can try
# other settings.
#
# ## Confirming them
#
# `best.save` would write this sheet of three runs for the laboratory.

# %%
best.report(folder / "yield.html")
runs = best.run_sheet()
runs["Yield"] = simulated_yield(runs) + 2
check = sd.confirm(final, runs)
check

# %% [markdown]
# The new runs agree with the prediction, and are above the limit. The optimum is at the lowest pH that we tried, so
# a next study would go lower.

# %% tags=["check"]
assert "pH:Time" in fit.second_order_terms and fit.error_df == 2
assert max(plan.evaluation.aliasing.values()) == 0
assert counts.query("power >= 0.8").runs.min() == 14
assert final.active_factors + final.second_order_terms == ("Temp", "pH", "Time", "Temp:pH", "Temp^2")
assert check.agrees and runs.Yield.min() > 78 and best.edges == {"pH": "lower"}
