# %% [markdown]
# # mBIC, guided subsets and averaging on an ADSD
#
# An augmented definitive screening design (ADSD) for six factors has 17 runs. Its main effects are free of all
# aliasing, and two fake factors give two error degrees of freedom. That leaves 8 dimensions for 21 interactions
# and quadratics, so the method of selection matters. **All responses on this page are simulated.**

# %%
import numpy as np

import screendoe as sd

plan = sd.dsd(6, fake=2, seed=1)
plan.plot_correlations()

# %% [markdown]
# ## One experiment
#
# The true model has A, B, C, A:B and C^2, and σ is 1. In this draw of the noise, the three methods disagree.

# %%
table = plan.coded
table["y"] = table.eval("20 + 4*A - 3*B + 3*C + 3*A*B + 4*C**2") + np.random.default_rng(1).normal(size=17)
fit = sd.analyze(table, alpha=0.10, method="averaged")
fit

# %% [markdown]
# σ̂ rests on two degrees of freedom, and here it came out too small. Stage 1 therefore lets E and F in, and mBIC,
# which takes σ̂ at face value, adds two false interactions. Guided subsets stops at the right terms, but keeps E and F.
# Averaging allows for the doubt about σ and may drop a main effect, so it returns the true model.

# %%
fit.plot_models()

# %% [markdown]
# The true terms are in all of the best models, and the false ones come and go. Averaging puts a number on that.

# %%
fit.plot_inclusion()

# %% [markdown]
# ## Many experiments
#
# One experiment proves nothing, so we draw 300 true models with three main effects, two interactions and a
# quadratic. Each method sees the same data.

# %%
methods = ["mbic", "guided", "averaged"]
large = sd.simulate(
    plan, main=3, interactions=2, quadratics=1, offset=2.5, alpha=0.10, method=methods, reps=300, seed=1
)
large.plot_rates()

# %% [markdown]
# With large effects, every method finds nearly all of them. They differ in what else they take, so averaging gets
# the exact model far more often. A heavier fixed penalty would also do that, but would lose small effects. Here the
# effects start at 0.5σ.

# %%
small = sd.simulate(
    plan, main=3, interactions=2, quadratics=1, offset=0.5, alpha=0.10, method=methods, reps=300, seed=1
)
small.plot_rates()

# %% [markdown]
# No method does well now, and averaging still has the highest F1 score.
#
# ## Which to use
#
# - **mBIC** is the paper's method, and the one that R can check.
# - **Guided subsets** is the method that Jones and Nachtsheim proposed for these designs. It takes fewer terms.
# - **Averaging** finds the right model most often, and says how sure to be of each term. Every conclusion rests on it.
#
# A result shows all three. Where they disagree, the cure is more runs.

# %% tags=["check"]
assert fit.active_factors + fit.second_order_terms == ("A", "B", "C", "A:B", "C^2")
assert fit.selections["mbic"].active_factors == ("A", "B", "C", "E", "F") and fit.sigma < 1
assert set.intersection(*(set(model.terms) for model in fit.best_models)) >= {"A:B", "C^2"}
assert large["averaged"].exact_model > max(large["mbic"].exact_model, large["guided"].exact_model) + 0.2
assert small["averaged"].f1 == max(each.f1 for each in small)
assert small["guided"].model_size < small["mbic"].model_size
