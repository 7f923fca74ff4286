"""The textbook's analysis: every effect at once by least squares, where the runs allow that with error df to spare."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from screendoe.analysis.inference import Regression
from screendoe.analysis.judging.aliases import Aliases
from screendoe.analysis.likelihoods.regression import WeightedRegression
from screendoe.analysis.sample import Sample
from screendoe.analysis.two_stage.stage_one import preselection_errors
from screendoe.linalg import Floats, residuals, span

FAMILYWISE_ALPHA = 0.05  # for all the effects together. Verdicts do not follow the α of the paper's stages.
_LEAST_DF = 3  # With fewer, an error that is small by chance makes too much look clear.
_MOST_COLUMNS = 250  # Past this many, the runs are so many that averaging needs no help.

Group = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class FullModel:
    """Each group of aliases stands as one effect, the mean of its members."""

    sample: Sample  # without any bad runs
    groups: list[Group]
    sigma: float | None  # if it is known

    def among(self, factors: Collection[int]) -> "FullModel":
        """The same without the effects of other factors, but with a mixture's parts. Its error stays as it is."""
        parents = self.sample.model.parents
        factors = {*factors, *self.sample.model.parts}
        groups = [group for group in self.groups if any(set(parents[effect]) <= factors for effect in group)]
        return self if groups == self.groups else replace(self, groups=groups)

    @cached_property
    def to_all_columns(self) -> Floats:
        """The matrix that takes its coefficients to those of the nuisance and all the effects."""
        model = self.sample.model
        fixed = model.nuisance.shape[1]
        units = np.eye(fixed + model.effects.columns.shape[1])
        columns = [units[:, :fixed]]
        for group in self.groups:
            own = units[:, fixed:][:, model.effects.places(group)]
            if len(group) > 1:  # Some aliases are the others' negatives.
                adjusted = residuals(model.effects.of(group), span(model.nuisance))
                own = own @ np.sign(adjusted.T @ adjusted[:, :1]) / len(group)
            columns.append(own)
        return np.hstack(columns)

    def places_of(self, groups: Collection[Group]) -> list[int]:
        """Those of its columns that stand for any effect of some groups."""
        model = self.sample.model
        effects = [effect for group in groups for effect in group]
        rows = self.to_all_columns[model.nuisance.shape[1] :][model.effects.places(effects)]
        return np.flatnonzero(rows.any(axis=0)).tolist()

    @cached_property
    def columns(self) -> Floats:
        model = self.sample.model
        return np.hstack([model.nuisance, model.effects.columns]) @ self.to_all_columns

    @cached_property
    def regression(self) -> Regression:
        sample = self.sample
        if sample.likelihood:
            return WeightedRegression(sample.likelihood, self.columns, sample.model.strata)
        return Regression(sample.y, self.columns, preselection_errors(sample.model, sample.centred, self.sigma))

    @cached_property
    def p_values(self) -> dict[Group, float]:
        """Of each group, for what it adds to all the others. The parts of a mixture are tested together."""
        model = self.sample.model
        widths = [model.effects.widths[group[0]] for group in self.groups]
        rows = np.eye(self.columns.shape[1])[model.nuisance.shape[1] :]
        contrasts = dict(zip(self.groups, np.split(rows, np.cumsum(widths)[:-1]), strict=True))
        for own in model.part_sets:
            if held := [contrasts.pop((effect,)) for effect in own if (effect,) in contrasts]:
                contrasts[tuple(own)] = np.vstack(held)
        tests = self.regression.tests(list(contrasts.values()), FAMILYWISE_ALPHA)
        return {group: test.p_value for group, (_, test) in zip(contrasts, tests, strict=True) if test}

    @cached_property
    def clear(self) -> set[Group]:
        """The groups that are clear after Holm's correction."""
        return clear_after_holm(self.p_values)


def clear_after_holm(p_values: dict[Group, float]) -> set[Group]:
    """The `multipletests` of statsmodels collects garbage on each call, which takes as long as a whole analysis."""
    clear: set[Group] = set()
    for group in sorted(p_values, key=p_values.__getitem__):
        still_open = len(p_values) - len(clear)
        if p_values[group] > FAMILYWISE_ALPHA / still_open:
            break
        clear.add(group)
    return clear


def full_model(sample: Sample, aliases: Aliases, sigma: float | None) -> FullModel | None:
    """None unless the runs can estimate it, and its error."""
    if sample.family.kind == "known":
        return None
    model = sample.model
    redundant = {max(own, key=aliases.by_name.__getitem__) for own in model.part_sets}
    needed = set(range(len(model.effects))) - redundant - aliases.inestimable
    groups = [group for group in aliases.groups if group[0] in needed]
    count = model.nuisance.shape[1] + sum(model.effects.widths[group[0]] for group in groups)
    rank = model.first_basis.shape[1] + model.second_order_rank
    has_error = sigma is not None or model.error_df >= _LEAST_DF
    are_aliases_plain = all(len(group) == 1 or model.effects.widths[list(group)].max() == 1 for group in groups)
    if not (has_error and are_aliases_plain and count <= min(rank, _MOST_COLUMNS)):
        return None
    full = FullModel(sample, groups, sigma)
    are_some_left_out = count < len(full.to_all_columns)  # Otherwise the model's rank has shown it estimable.
    if are_some_left_out and span(full.columns).shape[1] < count:
        return None
    if isinstance(full.regression, WeightedRegression) and full.regression.spare_runs < _LEAST_DF:
        return None
    is_perfect_fit = not full.regression.errors.within.value > 0
    return None if is_perfect_fit else full
