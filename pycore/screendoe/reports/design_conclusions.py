"""The sentences that sum up a design, or rank several."""

import math
from collections.abc import Iterator, Mapping

from screendoe.criteria.diagnostics import Diagnostics
from screendoe.criteria.noise import is_estimable, noise_model, noise_names
from screendoe.criteria.power import precisions
from screendoe.errors import counted, listed


def verdict(design: Diagnostics) -> str:
    sentences = ["This design has no error degrees of freedom, so its main effects cannot be tested without knowing σ."]
    each = dict(zip(design.factors, precisions(design.matrices), strict=True))
    easy = [own for name, own in each.items() if name not in design.whole_plot_factors]
    if design.error_df:
        effect = max((own.detectable(design.alpha) for own in easy), default=math.nan)
        sentences = [
            f"With {counted(design.error_df, 'error degree')} of freedom, this design has at least an 80% chance of "
            f"finding a main effect of {effect:.2f}σ (a change of {2 * effect:.1f}σ from low to high) at "
            f"α = {design.alpha:g}."
        ]
    if design.whole_plot_df and (hard := design.whole_plot_factors):
        effect = max(each[name].detectable(design.alpha) for name in hard)
        sentences.append(
            f"That is within whole plots. For {listed(hard)}, with {design.whole_plot_df} df between them, it takes "
            f"{effect:.2f}σ at a variance ratio of {design.variance_ratio:g}."
        )
    if "i_value" in design.conditions.asked and design.i_value:
        sentences.append(f"A predicted mean has a standard error of about {design.i_value**0.5:.2f}σ over the region.")
    if design.matrices.blend:  # Its parts are always aliased with their products, and those with each other.
        return " ".join(sentences)
    if design.model != "main":
        sentences.append(f"Its main effects are {_degree_of(max(design.aliasing.values()))} second-order terms.")
    if design.rlof_size and not design.rlof:
        sentences.append(f"Some models of {counted(design.rlof_size, 'second-order term')} cannot be told apart.")
    return " ".join(sentences)


def _degree_of(aliasing: float) -> str:
    if aliasing < 1e-9:
        return "free of aliasing with"
    return "slightly aliased with" if aliasing < 0.25 else "aliased with"


def about_noise(design: Diagnostics) -> Iterator[str]:
    model = noise_model(design.layout)
    if not model.terms:
        return
    names = noise_names(design.layout.study, design.factors)
    yield f"{listed(names)} {'is a noise factor' if len(names) == 1 else 'are noise factors'}."
    if is_estimable(model):
        yield "Every interaction of a noise factor with a control factor can be estimated, beside the main effects."


def ranking(designs: Mapping[str, Diagnostics]) -> str:
    usable = {name: (design.eci, design.rlof) for name, design in designs.items() if design.eci is not None}
    sentences = []
    if usable:
        lowest, highest = min(eci for eci, _ in usable.values()), max(rlof for _, rlof in usable.values())
        screening = [name for name, (eci, _) in usable.items() if eci <= lowest + 1e-9]
        separating = [name for name, (_, rlof) in usable.items() if rlof >= highest - 1e-9]
        if both := [name for name in screening if name in separating]:
            sentences.append(f"Best on both counts: {listed(both)}, with ECI {lowest:.3f} and rLOF {highest:.2f}.")
        else:
            sentences.append(
                f"Best at finding main effects: {listed(screening)} (ECI {lowest:.3f}). "
                f"Best at telling second-order terms apart: {listed(separating)} (rLOF {highest:.2f})."
            )
    if untestable := [name for name in designs if name not in usable]:
        rest = " The others compare as follows." if usable else ""
        sentences.insert(
            0, f"Without error degrees of freedom, {listed(untestable)} cannot support a two-stage analysis.{rest}"
        )
    return " ".join(sentences)
