# %% [markdown]
# # The reactor: why the paper's 12 runs beat the EDMA
#
# Box, Hunter and Hunter (1978) ran all 32 combinations of five factors on a chemical reactor: feed rate (A),
# catalyst (B), agitation (C), temperature (D) and concentration (E). The response is the per cent reacted. The full
# experiment shows that B, D, E, B:D and D:E matter.
#
# Suppose that only 12 runs had been affordable. Any 12-run design can look its responses up in the full experiment,
# so we can see what each would have found. Stallrich and McKibben compare their design with the efficient design
# with minimal aliasing (EDMA).

# %%
import pandas as pd

import screendoe as sd

paper = sd.reactor_example()
edma = pd.read_csv("../validation/data/designs/reactor-edma.csv")

# %% [markdown]
# ## Before any run is made

# %%
designs = {"EDMA": edma.drop(columns="y"), "Paper": paper.drop(columns="y")}
comparison = sd.evaluate(designs, model="interaction", alpha=0.10)
comparison

# %% [markdown]
# By the usual measures the EDMA is slightly better: its D-efficiency is higher, and neither design has any
# aliasing. But it has one error degree of freedom, and the paper's design has two. At α = 0.10 the critical t
# falls from 6.31 to 2.92, which more than pays for slightly larger standard errors. ECI counts this, and
# D-efficiency does not.

# %%
comparison.plot_power()

# %% [markdown]
# The paper's design gives something up. Its second-order rank is 4, so it cannot tell all models of two interactions
# apart as sharply as the EDMA can, and its rLOF is lower. That is a fair price: a factor that is missed in stage 1
# takes all its interactions with it.
#
# ## What the EDMA finds

# %%
by_edma = sd.analyze(edma, alpha=0.10)
print(by_edma.conclusion)
by_edma.plot_effects()

# %% [markdown]
# The estimates of D and E are about right, but the intervals are too wide to show it. With B as the only active
# factor, strong heredity leaves stage 2 no interaction to try. The conclusion, from averaging, is not bound by that.
#
# ## What the paper's design finds
#
# This design repeats two runs, and the full experiment has only one response for each. The paper therefore forms
# nine plausible response sets. This is one of them, with 59 and 93 for the repeats.

# %%
by_paper = sd.analyze(paper, alpha=0.10)
by_paper

# %%
by_paper.plot_effects()

# %% [markdown]
# The two stages select all three factors and both interactions. All subsets also takes B:E, which is false. The
# conclusion is more careful: with twelve runs it calls B, D and B:D found, and the rest possible.
#
# ## Was that luck?
#
# Partly: this is one of the better response sets. For a fair comparison we simulate many experiments, with the
# effects that the full experiment estimated and noise of σ = 3.331.

# %%
effects = {"B": 9.75, "D": 5.375, "E": -3.125, "B:D": 6.625, "D:E": -5.5}
study = sd.simulate(designs, effects=effects, sigma=3.331, alpha=0.10, reps=2000, seed=1)
study.plot_rates()

# %% [markdown]
# In these simulated experiments the paper's design finds more of the active factors, and more of the interactions.
# Even so, it finds the exact model in well under half of them. Twelve runs are few.
#
# ## Finding the design yourself

# %%
plan = sd.design(5, runs=12, model="interaction", criterion="rlof", alpha=0.10, seed=1)
print(f"ECI {plan.evaluation.eci:.3f}, rLOF {plan.evaluation.rlof:.2f}")
plan.plot_runs()

# %% tags=["check"]
assert by_edma.active_factors == ("B",)
assert by_paper.active_factors + by_paper.second_order_terms == ("B", "D", "E", "B:D", "B:E", "D:E")
assert [term for term, verdict in by_paper.verdicts.items() if verdict == "found"] == ["B", "D", "B:D"]
assert comparison["EDMA"].d_efficiency > comparison["Paper"].d_efficiency
assert comparison["EDMA"].rlof > comparison["Paper"].rlof
assert study["Paper"].tpr_factors > study["EDMA"].tpr_factors
assert study["Paper"].tpr_interactions > study["EDMA"].tpr_interactions
assert study["Paper"].exact_model < 0.45
