# %% [markdown]
# # An impurity below its detection limit
#
# A reaction makes an impurity that must stay below 0.5%, while the yield stays above 80%. The assay cannot see less
# than 0.2%, so the best runs come back as `<0.2`. **The study is made up, and every response here is simulated.**
#
# ## The study
#
# An impurity cannot be negative, and the factors are likely to multiply it, so we analyse its logarithm. The cost of a
# batch is known, and needs no measuring.

# %%
import numpy as np
import pandas as pd

import screendoe as sd

study = {
    "factors": {
        "Temp": {"range": [40, 80]},
        "Base": {"range": [1, 2]},
        "Time": {"range": [2, 8]},
        "Stir": {"range": [200, 600]},
    },
    "responses": {
        "Yield": {"goal": ["max", 80, 90]},
        "Impurity": {"transform": "log", "goal": ["min", 0.1, 0.5]},
        "Cost": {"formula": "40 + 15*Base + 3*Time", "goal": ["min", 60, 110]},
    },
}
plan = sd.box_behnken(study=study, seed=1)
rng = np.random.default_rng(1)


def truth(runs):
    temp, base, time = (runs.Temp - 60) / 20, (runs.Base - 1.5) / 0.5, (runs.Time - 5) / 3
    return pd.DataFrame({"Yield": 82 + 3 * temp + 5 * time, "Impurity": 0.35 * np.exp(1.1 * temp + 0.7 * base)})


def laboratory(runs):
    impurity = truth(runs).Impurity * np.exp(rng.normal(0, 0.2, len(runs)))
    return runs.assign(
        Yield=(truth(runs).Yield + rng.normal(0, 1, len(runs))).round(1),
        Impurity=["<0.2" if value < 0.2 else f"{value:.2f}" for value in impurity],
    )


results = laboratory(plan.run_sheet())
results.head(8)

# %% [markdown]
# ## The results
#
# The cells go in as the laboratory typed them.

# %%
yield_, impurity, cost = fits = sd.analyze(results)
print(impurity.conclusion)
impurity.plot_profiles()

# %% [markdown]
# Temperature and base both raise the impurity. The curves go on below 0.2, since a run at `<0.2` still says that its
# result was low. The last panel below shows those runs at their limit, as open circles.

# %%
impurity.plot_residuals("conclusion")

# %% [markdown]
# ## What a stand-in would have done
#
# A common habit is to type the limit in place of such a result. That flattens the surface at 0.2, which shrinks the
# effects, and can show curvature or an interaction that is not there. These are coded coefficients of the log.

# %%
flattened = sd.analyze(results, "Impurity", below_detection=0.2)
terms = ["Temp", "Base", "Temp:Base"]
sizes = {
    "Truth": [1.1, 0.7, 0.0],
    "As censored": [impurity.effect_sizes[term].estimate for term in terms],
    "With 0.2 typed in": [flattened.effect_sizes[term].estimate for term in terms],
}
pd.DataFrame(sizes, terms).round(2)

# %% [markdown]
# ## The setting
#
# The three responses are weighed together. The cost has no interval, since it is known.

# %%
best = sd.optimize(fits)
print(best.conclusion)

# %% [markdown]
# We make three runs there. A result of `<0.2` meets the goal, and agrees with any prediction that is low enough.

# %%
new_runs = laboratory(best.run_sheet())
confirmation = sd.confirm(fits, new_runs)
print(confirmation.conclusion)
new_runs

# %% tags=["check"]
assert impurity.family == "censored" and impurity.verdicts["Temp"] == impurity.verdicts["Base"] == "found"
errors = {name: np.abs(np.subtract(values, sizes["Truth"])) for name, values in sizes.items()}
assert (errors["As censored"] < errors["With 0.2 typed in"]).all()
assert (new_runs.Impurity == "<0.2").any() and truth(new_runs).Impurity.max() < 0.5
assert confirmation.meets_goals and confirmation.agrees
