"""Documents about what designs can find: one evaluated, or several compared."""

from collections.abc import Iterable, Mapping

from screendoe.criteria.diagnostics import Diagnostics
from screendoe.errors import counted
from screendoe.reports.columns import columns_section
from screendoe.reports.design_conclusions import about_noise, ranking, verdict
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
}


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
    first, testable = next(iter(designs.values())), any(design.error_df for design in designs.values())
    front = [Plot.of(comparison, "front")] if testable else []
    sections = [
        *(section for name in designs for section in columns_section(roles[name], f"Columns of {name}")),
        Section("Side by side", [_settings(first)], _criteria(designs), _CRITERIA_READING, front),
    ]
    sections += _design_space(designs.values(), comparison)
    if testable:
        reading = "The mean chance that stage 1 finds a main effect of each size, if aliasing does not bias it."
        sections.append(Section("Power", reading=reading, plots=[Plot.of(comparison, "power")], in_text=InText.NEVER))
    warnings = [f"{name}: {warning}" for name, design in designs.items() for warning in design.warnings]
    return Document(f"A comparison of {counted(len(designs), 'design')}", [ranking(designs)], sections, warnings)


def size_of(design: Diagnostics) -> str:
    blocks = f" and {design.blocks} blocks" if design.blocks > 1 else ""
    plots = f"{',' if blocks else ' and'} {design.whole_plots} whole plots" if design.whole_plots else ""
    return f"{counted(len(design.factors), 'factor')} in {design.runs} runs{plots}{blocks}"


def _settings(design: Diagnostics) -> str:
    ratio = f" Whole plots have {design.variance_ratio:g} × the variance σ² within them." if design.whole_plots else ""
    return f"{design.model.capitalize()} model, α = {design.alpha:g}, τ² = {design.tau2:g}.{ratio}"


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
    for name in each[0].conditions.asked:
        sampled = "≈ " if name.endswith("capacity") and not all(d.capacities.exact for d in each) else ""
        values = [getattr(d, name) for d in each]
        rows[_ON_DEMAND[name].format(each[0].rlof_size)] = [
            "undefined" if v is None else sampled + fixed(v) for v in values
        ]
    return Table(["", *designs], [[name, *values] for name, values in rows.items()])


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


def diagnostic_sections(design: Diagnostics) -> list[Section]:
    rows = [
        [
            name + (" (whole plot)" if name in design.whole_plot_factors else ""),
            fixed(design.standard_errors[name]),
            fixed(design.aliasing[name]),
            fixed(design.power[name], 2),
        ]
        for name in design.factors
    ]
    reading = "An effect is the coded coefficient: half the change from a factor's low to its high setting. "
    if design.matrices.contrasts:
        reading += "For several labels, it is their root mean square departure from their mean. "
    reading += "Aliasing is the length of the factor's row of the alias matrix; at 0, no second-order effect biases it."
    return [
        Section("Criteria", [_settings(design)], _criteria({"": design}), _CRITERIA_READING),
        *_design_space([design], design),
        Section(
            "Main effects",
            table=Table(["Factor", "Standard error / σ", "Aliasing", f"Power at {design.snr:g}σ"], rows),
            reading=reading,
            plots=[Plot.of(design, "power")] if design.error_df else [],
        ),
        Section(
            "Correlations between terms",
            reading="White means that two terms are estimated independently, and the darkest shade that they cannot "
            "be told apart. A white band beside the main effects means that they are free of aliasing.",
            plots=[Plot.of(design, "correlations")],
            in_text=InText.NEVER,
        ),
    ]
