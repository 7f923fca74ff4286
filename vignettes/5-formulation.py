# %% [markdown]
# # A formulation, from its study to a confirmed recipe
#
# A hand cream is blended from oil, wax, glycerol and water, and mixed at some temperature. We want a viscosity near
# 30, and an emulsion that is as stable as we can make it. **The study is made up, and every response on this page is
# simulated.**
#
# ## The study
#
# The four shares sum to 100. Each has bounds, and the emulsifier can hold only so much oil and wax together.

# %%
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import screendoe as sd

study = Path(tempfile.mkdtemp()) / "cream.study.toml"
study.write_text("""
mixture = { parts = ["Oil", "Wax", "Glycerol", "Water"], total = 100 }
constraints = ["Oil + Wax <= 45"]

[factors]
Oil = { range = [10, 35] }
Wax = { range = [3, 15] }
Glycerol = { range = [2, 12] }
Water = { range = [45, 85] }
Temp = { range = [60, 80] }

[responses]
Viscosity = { goal = ["target", 26, 30, 34] }
Stability = { goal = ["max", 70, 90] }
""")
plan = sd.design(study=study, runs=20, seed=1)
plan.run_sheet().head()

# %% [markdown]
# Scheffé's quadratic model with temperature has 15 coefficients, so 20 runs leave five degrees of freedom for error.
# The design has the least average variance of prediction that the search found, and the plot shows how that variance
# is spread.

# %%
plan.plot_fds()

# %% [markdown]
# ## The results
#
# The function below stands in for the laboratory.

# %%
rng = np.random.default_rng(1)


def truth(runs):
    viscosity = 0.3 * runs.Oil + 1.2 * runs.Wax + 0.1 * (runs.Glycerol + runs.Water) + 0.03 * runs.Oil * runs.Wax
    stability = 62 + 1.5 * runs.Glycerol + 0.9 * runs.Wax - 0.3 * (runs.Oil - 20) - 0.08 * (runs.Temp - 72) ** 2
    return pd.DataFrame({"Viscosity": viscosity, "Stability": stability})


def laboratory(runs):
    return runs.assign(**(truth(runs) + rng.normal(0, [0.6, 1.0], (len(runs), 2))).round(1))


viscosity, stability = fits = sd.analyze(laboratory(plan.run_sheet()))
print(viscosity.conclusion, stability.conclusion, sep="\n\n")

# %% [markdown]
# A part cannot grow unless others shrink. So each trace follows one part from the central blend, with the others kept
# in proportion. Wax has the steepest trace: it thickens the cream most for each point of share.

# %%
viscosity.plot_trace()

# %% [markdown]
# For the write-up, `scheffe` has the selected model for shares that sum to 1. A part's coefficient is the response
# that the pure part would give. That lies far outside our bounds, so read the traces for what a part does.

# %%
pd.Series(viscosity.scheffe).round(1)

# %% [markdown]
# ## The recipe

# %%
best = sd.optimize(fits)
print(best.conclusion)
best.plot_contour()

# %% [markdown]
# The star is the recipe, and its shares sum to 100 as they are printed. We make it three times.

# %%
confirmation = sd.confirm(fits, laboratory(best.run_sheet()))
print(confirmation.conclusion)

# %% tags=["check"]
recipe = best.run_sheet().iloc[:1]
assert plan.evaluation.error_df == 5 and viscosity.verdicts["Wax"] == "found"
assert recipe[["Oil", "Wax", "Glycerol", "Water"]].sum(axis=1).round(9).item() == 100
assert 26 < truth(recipe).Viscosity.item() < 34 and truth(recipe).Stability.item() > 85
assert confirmation.meets_goals and confirmation.agrees
