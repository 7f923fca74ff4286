"""Documents about what designs can find: one evaluated, or several compared."""

from collections.abc import Iterable, Mapping, Sequence

from screendoe.criteria.diagnostics import CAPACITIES, DISCRIMINATION, Diagnostics
from screendoe.criteria.named_terms import ForTerms
from screendoe.errors import counted, listed
from screendoe.reports.columns import columns_section
from screendoe.reports.design_conclusions import about_noise, model_called, ranking, verdict
from screendoe.reports.document import Document, InText, Plot, Section, Table
from screendoe.reports.numbers import fixed
from screendoe.tables.roles.assigning import Roles

_CRITERIA_READING = (
    "ECI is about the smallest main effect, in units of σ, that stage 1 can find: lower is better. rLOF is how "
    "clearly the most easily confused second-order model stands apart from the rest: higher is better, and 0 means "
    "that some models cannot be told apart. rLOF values are comparable only at one model size p2."
)
_ON_DEMAND = {
    "i_value": "I value",
    "qb": "Q_B",
    "estimation_capacity": "Estimation capacity at p2 = {}",
    "information_capacity": "Information capacity at p2 = {}",
    "subspace_angle": "Subspace angle at p2 = {}, in radians",
    "max_prediction_difference": "Maximum prediction difference",
    "expected_prediction_difference": "Expected prediction difference",
}
_MOST_POWERS = 4  # lines of terms with one power each, beyond which the terms are summed up by kind
_MOST_LISTED = 6  # terms on such a line


def evaluation_document(design: Diagnostics, roles: Roles | None) -> Document:
    reading = "Each column is a run, and each row a factor."
    runs = Section("Runs", reading=reading, plots=[Plot.of(design, "runs")], in_text=InText.NEVER)
    sections = [*columns_section(roles), runs, *diagnostic_sections(design)]
    return Document(
        f"Evaluation of {size_of(design)}",
        [" ".join([verdict(design), *about_noise(design)])],
        sections,
        design.warnings,
    )


def comparison_document(
    designs: Mapping[str, Diagnostics], roles: Mapping[str, Roles | None], comparison: object
) -> Document:
    """The `comparison` is the result that draws the plots."""
    front = [Plot.of(comparison, "front")] if any(design.eci is not None for design in designs.values()) else []
    settings = _settings(list(designs.values()))
    sections = [
        *(section for name in designs for section in columns_section(roles[name], f"Columns of {name}")),
        Section("Side by side", settings, _criteria(designs), _CRITERIA_READING, front),
    ]
    sections += _design_space(designs.values(), comparison)
    if any(design.main_precisions for design in designs.values()):
        test = "the named model" if any(design.for_terms for design in designs.values()) else "stage 1"
        reading = f"The mean chance that {test} finds a main effect of each size, if aliasing does not bias it."
        if any(design.matrices.hard for design in designs.values()):
            reading += " The factors that are tested between whole plots have a curve of their own."
        sections.append(Section("Power", reading=reading, plots=[Plot.of(comparison, "power")], in_text=InText.NEVER))
    warnings = [f"{name}: {warning}" for name, design in designs.items() for warning in design.warnings]
    return Document(f"A comparison of {counted(len(designs), 'design')}", [ranking(designs)], sections, warnings)


def size_of(design: Diagnostics) -> str:
    blocks = f" and {design.blocks} blocks" if design.blocks > 1 else ""
    plots = f"{',' if blocks else ' and'} {design.whole_plots} whole plots" if design.whole_plots else ""
    return f"{counted(len(design.factors), 'factor')} in {design.runs} runs{plots}{blocks}"


def _settings(designs: Sequence[Diagnostics]) -> list[str]:
    """The conditions, which the designs share, and what the figures assume."""
    first = designs[0]
    sentences = [f"{first.model.capitalize()} model, α = {first.alpha:g}, τ² = {first.tau2:g}."]
    if first.whole_plots:
        sentences.append(f"Whole plots have {first.variance_ratio:g} × the variance σ² within them.")
    if any(design.full_model.terms != design.matrices.terms for design in designs):
        left_out = "second-order terms" if first.model == "main" else "quadratics"
        sentences.append(f"ECI and the error df assume that there are no {left_out}, but the aliasing counts them.")
    if any(design.matrices.contrasts for design in designs):
        sentences.append(f"With several labels, power is for the least favourable two, {2 * first.snr:g}σ apart.")
    if any(design.for_terms for design in designs):
        sentences.append("Error df, ECI, rLOF and power are for two stages under that model, unless marked as named.")
    if "subspace_angle" in first.conditions.asked and any(d.rival_model is not d.named_model for d in designs):
        sentences.append(
            "Too few terms are named for two models of p2, so the angle and differences are over all terms."
        )
    return [" ".join(sentences)]


def _criteria(designs: Mapping[str, Diagnostics]) -> Table:
    each = list(designs.values())
    rows = {
        "Runs": [str(d.runs) for d in each],
        "Error df": [str(d.error_df) for d in each],
        **(
            {"Whole-plot error df": [fixed(d.whole_plot_df, 0) for d in each]}
            if any(d.whole_plots for d in each)
            else {}
        ),
        "Pure-error df": [str(d.pure_error_df) for d in each],
        "Lack-of-fit df": [str(d.lack_of_fit_df) for d in each],
        "Second-order rank": [str(d.second_order_rank) for d in each],
        "ECI": ["undefined" if d.eci is None else fixed(d.eci) for d in each],
        f"rLOF at p2 = {each[0].rlof_size}": [("" if d.rlof_exact else "≤ ") + fixed(d.rlof) for d in each],
        "D-efficiency": [fixed(d.d_efficiency) for d in each],
        "A-efficiency": [fixed(d.a_efficiency) for d in each],
        "Largest aliasing": [fixed(max(d.aliasing.values())) for d in each],
        f"Lowest power at {each[0].snr:g}σ": [fixed(min(p or 0 for p in d.power.values()) or None, 2) for d in each],
    }
    if named := [d.for_terms for d in each if d.for_terms]:
        rows |= _named_rows(named, each[0].snr)
    for name in each[0].conditions.asked:
        rows[_ON_DEMAND[name].format(each[0].rlof_size)] = [_on_demand(d, name) for d in each]
    return Table(["", *designs], [[name, *values] for name, values in rows.items()])


def _named_rows(named: Sequence[ForTerms], snr: float) -> dict[str, list[str]]:
    rows = {
        "Named model: estimable": ["yes" if own.estimable else "no" for own in named],
        "Named model: error df": [str(own.error_df) for own in named],
    }
    if any(own.whole_plot_df is not None for own in named):
        rows["Named model: whole-plot error df"] = [fixed(own.whole_plot_df, 0) for own in named]
    rows[f"Named model: lowest power at {snr:g}σ"] = [fixed(own.least_power, 2) for own in named]
    return rows


def _on_demand(design: Diagnostics, name: str) -> str:
    value = getattr(design, name)
    has_no_models = name in CAPACITIES and design.rlof_size > len(design.named_model.terms)
    if value is None or has_no_models:
        return "undefined"
    if name in CAPACITIES and not design.capacities.exact:
        return f"≈ {fixed(value)}"
    if name in DISCRIMINATION:
        return ("" if design.discrimination_exact else "≤ ") + fixed(value, 4)
    return fixed(value)


def _design_space(designs: Iterable[Diagnostics], result: object) -> list[Section]:
    if not any("i_value" in design.conditions.asked and design.i_value for design in designs):
        return []
    reading = (
        "The curve gives the share of the region in which the variance of a predicted mean is at most so much. Low "
        "and flat is good. Its average height is the I value."
    )
    return [
        Section("Fraction of the design space", reading=reading, plots=[Plot.of(result, "fds")], in_text=InText.NEVER)
    ]


def _main_effects(design: Diagnostics) -> Section:
    power = design.for_terms.power if design.for_terms else design.power
    rows = [
        [
            name + (" (whole plot)" if name in design.whole_plot_factors else ""),
            fixed(design.standard_errors[name]),
            fixed(design.aliasing[name]),
            fixed(power[name], 2),
        ]
        for name in design.factors
    ]
    reading = "An effect is the coded coefficient: half the change from a factor's low to its high setting. "
    if design.matrices.contrasts:
        reading += (
            "For several labels, power is for half the difference between the two that are hardest to tell apart, "
            "with the others where they help the least. Their standard error is a root mean square. "
        )
    reading += "Aliasing is the length of the factor's row of the alias matrix; at 0, no second-order effect biases it."
    heading = f"{'Named model: power' if design.for_terms else 'Power'} at {design.snr:g}σ"
    return Section(
        "Main effects",
        table=Table(["Factor", "Standard error / σ", "Aliasing", heading], rows),
        reading=reading,
        plots=[Plot.of(design, "power")] if design.main_precisions else [],
    )


def _term_power(design: Diagnostics) -> list[Section]:
    if not design.term_power:
        return []
    if design.for_terms:
        assumed = f"In {model_called(design.for_terms)}."
    else:
        assumed = "Each is fitted alone with the main effects, as if no other term were active."
    reading = (
        "An effect is the coefficient of the product or the square of the coded factors. For several labels, it is "
        "that of the least favourable two. A significant term may stand for another with which it is correlated."
    )
    if design.matrices.blend:
        reading += " The products of all parts with one factor have no test each, since any one follows from the rest."
    title = f"Power for second-order terms at {design.snr:g}σ"
    return [Section(title, [assumed, *_powers_in_short(design)], reading=reading)]


def _powers_in_short(design: Diagnostics) -> list[str]:
    """A line for each power, or where there would be many, for each kind of term."""
    by_power: dict[str, list[str]] = {}
    by_kind: dict[str, dict[str, float]] = {}
    untested = []
    terms = (design.named_model if design.for_terms else design.matrices).terms
    for term, (name, chance) in zip(terms, design.term_power.items(), strict=True):
        if chance is None:
            untested.append(name)
        else:
            by_power.setdefault(fixed(chance, 2), []).append(name)
            by_kind.setdefault("Quadratics" if term[0] == term[1] else "Interactions", {})[name] = chance
    if len(by_power) <= _MOST_POWERS:
        lines = [f"{chance} for {listed(names, _MOST_LISTED)}." for chance, names in sorted(by_power.items())]
    else:
        lines = [f"{kind}: {_range_of(chances)}." for kind, chances in by_kind.items()]
    return [*lines, f"No test of {listed(untested, _MOST_LISTED)}."] if untested else lines


def _range_of(chances: Mapping[str, float]) -> str:
    shown = {name: fixed(chance, 2) for name, chance in chances.items()}
    weakest = min(shown, key=shown.__getitem__)
    strongest = max(shown, key=shown.__getitem__)
    if shown[weakest] == shown[strongest]:
        return shown[weakest]
    return f"from {shown[weakest]} for {weakest} to {shown[strongest]} for {strongest}"


def diagnostic_sections(design: Diagnostics) -> list[Section]:
    return [
        Section("Criteria", _settings([design]), _criteria({"": design}), _CRITERIA_READING),
        *_design_space([design], design),
        _main_effects(design),
        *_term_power(design),
        Section(
            "Correlations between terms",
            reading="White means that two terms are estimated independently, and the darkest shade that they cannot "
            "be told apart. A white band beside the main effects means that they are free of aliasing.",
            plots=[Plot.of(design, "correlations")],
            in_text=InText.NEVER,
        ),
    ]
