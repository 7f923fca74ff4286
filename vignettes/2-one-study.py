# %% [markdown]
# # One study, from the factor list to a confirmed optimum
#
# We want to know what drives the yield of a coupling reaction. There are five suspects, and money for about 25 runs.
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
# that fails, and we keep the rest for later rounds.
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
# The three main effects are clear. The interactions and the curvature are not, and the failed run has left only two
# error degrees of freedom.
#
# ## Round two: settling the doubts
#
# `augment` picks the runs that say most about the effects in doubt, and offers the failed run again. They form a new
# block, so a shift in the laboratory since the first runs does little harm. Here the simulated yields have all risen
# by two points.

# %%
second = sd.augment(folder / "results.xlsx", runs=4, seed=1)
print(second.method)


def with_results(plan: sd.Design, shift: float) -> pd.DataFrame:
    sheet = plan.run_sheet()
    new = sheet.Block == sheet.Block.max()
    sheet.loc[new, "Yield"] = simulated_yield(sheet[new]) + shift
    return sheet


sheet = with_results(second, 2)
sheet.tail(4).assign(Purpose=second.purposes)

# %%
settled = sd.analyze(sheet)
print(settled.conclusion)
settled.plot_profiles()

# %% [markdown]
# ## The best settings so far
#
# A yield below 78 would not pay, and more is always better. The reaction must not take over 28 minutes.

# %%
goal, limit = {"Yield": ("max", 78)}, "Time <= 28"
so_far = sd.optimize(settled, goal, constraints=limit)
print(so_far.conclusion)
print(so_far.next_command)

# %% [markdown]
# ## Round three: over the edge
#
# The optimum is at the lowest pH that we tried. The chemist says that a pH down to 3 is safe, so we move that range and
# ask for runs that head for the goal. The sheet keeps its old rows, and the study that goes with it keeps the goal, the
# limit and the new range.

# %%
third = sd.augment(sheet, runs=5, optimize=goal, ranges={"pH": (3, 6)}, constraints=limit, seed=1)
print(f"These runs are expected to bring {third.expected_gain:.1f} points. Worthwhile: {third.worthwhile}.")
sheet = with_results(third, 1)
sheet.tail(5).assign(Purpose=third.purposes)

# %%
final = sd.analyze(sheet)
best = sd.optimize(final)
best

# %%
best.plot_contour("Temp", "pH")

# %% [markdown]
# The intervals allow for doubt about the model, and for a new block. The windows say how far each factor may drift
# before the mean could fall below 78. The report has a profiler, in which a colleague can try other settings.
#
# ## Confirming them
#
# `best.save` would write this sheet of three runs for the laboratory.

# %%
best.report(folder / "yield.html")
runs = best.run_sheet()
runs["Yield"] = simulated_yield(runs) + 1
check = sd.confirm(final, runs)
check

# %% [markdown]
# The new runs meet the goal, and agree with the prediction. Moving the range has gained several points of yield.

# %% tags=["check"]
assert fit.error_df == 2 and all(fit.verdicts[name] == "found" for name in ("Temp", "pH", "Time"))
assert max(plan.evaluation.aliasing.values()) == 0
assert counts.query("power >= 0.8").runs.min() == 14
assert "repeats a failed run" in second.purposes and so_far.edges == {"pH": "lower"} and third.worthwhile
assert best.settings["pH"] < 5 and best.settings["Time"] <= 28 and best.windows
assert best.predictions["Yield"]["mean"] > so_far.predictions["Yield"]["mean"] + 2
assert check.agrees and check.meets_goals
