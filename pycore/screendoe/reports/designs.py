"""The document about a design that was just built."""

import math
from collections.abc import Iterator

from screendoe.advice import by_language, option
from screendoe.construction.outcome import PAPERS_CHOICE, SHORT_SEARCH, Point, Recovery
from screendoe.construction.plan import Plan
from screendoe.construction.two_stage.pool import better_bargain
from screendoe.construction.two_stage.run_counts import RunCount
from screendoe.criteria.noise import noise_model
from screendoe.errors import listed
from screendoe.reports.columns import columns_section
from screendoe.reports.design_conclusions import about_noise, verdict
from screendoe.reports.document import Document, Plot, Section, Table
from screendoe.reports.evaluations import diagnostic_sections, size_of
from screendoe.reports.numbers import fixed, written_column
from screendoe.tables.roles.assigning import Roles


def plan_document(plan: Plan, roles: Roles | None) -> Document:
    sheet = plan.run_sheet().iloc[plan.runs_done :]
    if plan.purposes:
        sheet = sheet.dropna(axis=1, how="all")
        sheet.insert(len(sheet.columns), "", plan.purposes, allow_duplicates=True)
    columns = [written_column(column) for _, column in sheet.items()]
    runs = Table(list(sheet.columns), list(zip(*columns, strict=True)), "")
    reading = "Make the runs in this order, which is random within each block, and set each one up afresh."
    if plan.evaluation.whole_plots:
        reading += " Set the hard-to-change factors afresh for each whole plot, even if they stay the same."
    sections = [
        *columns_section(roles),
        Section("Method", [f"{plan.method} Seed {plan.seed}.", *plan.notes]),
        *_recovery(plan),
        *_aliases(plan),
        *_confounded(plan),
        *_run_counts(plan),
        Section(
            "New runs" if plan.runs_done else "Run sheet",
            table=runs,
            reading=reading,
            plots=[Plot.of(plan, "runs")],
        ),
        *diagnostic_sections(plan.evaluation),
        *_front(plan),
    ]
    return Document(
        f"A design of {size_of(plan.evaluation)}",
        plan.advice
        or [" ".join([verdict(plan.evaluation), *about_noise(plan.evaluation), *_why(plan), *_bargain(plan)])],
        sections,
        plan.warnings,
    )


def _why(plan: Plan) -> Iterator[str]:
    if not plan.recovery:
        return
    own, *rivals = plan.recovery
    yield f"It is expected to find {own.found:.0%} of typical effects."
    for each in rivals:
        if each.runs > own.runs:
            yield f"With {each.runs} runs that would be {each.found:.0%}, so add {each.runs - own.runs} if you can."
        elif each.f1 > own.f1 + max(2 * each.standard_error, 0.02):
            name = _rival(plan, each)
            yield f"{name} would recover more, but it loses error df or curvature, or misses your request."


def _bargain(plan: Plan) -> Iterator[str]:
    """The paper's rule goes by rLOF alone, however much ECI the last of it costs."""
    if plan.recovery or not plan.front_points:
        return
    own = next((point for point in plan.front_points if _is_this_design(plan, point)), None)
    if own and (place := better_bargain(plan.front_points, own)) is not None:
        other = plan.front_points[place]
        yield (
            f"It has ECI {own.eci:.3f} and rLOF {own.rlof.value:.2f}. Consider point {place + 1} of the front, with "
            f"ECI {other.eci:.3f} and rLOF {other.rlof.value:.2f}: it finds much smaller main effects, and tells "
            "second-order terms apart almost as well."
        )


def _is_this_design(plan: Plan, point: Point) -> bool:
    return math.dist((point.eci, point.rlof.value), (plan.evaluation.eci or 0, plan.evaluation.rlof)) < 1e-6


def _rival(plan: Plan, rival: Recovery) -> str:
    return rival.design + (SHORT_SEARCH if rival.design == PAPERS_CHOICE and plan.is_front_short else "")


def _recovery(plan: Plan) -> list[Section]:
    if not plan.recovery:
        return []
    rows = [
        [_rival(plan, each), str(each.runs), f"{each.found:.0%}", fixed(each.f1), fixed(each.standard_error or None)]
        for each in plan.recovery
    ]
    return [
        Section(
            "Why this design",
            [f"Means of mBIC and averaging over {plan.recovery[0].reps:,} simulated experiments with typical effects."],
            Table(["", "Runs", "Effects found", "F1", "Error of the difference"], rows),
            "F1 also counts the false terms, and decides. A row with no error is this design too. The ADSD is "
            "the largest augmented definitive screening design that fits.",
        )
    ]


def _aliases(plan: Plan) -> list[Section]:
    if plan.resolution is None:
        return []
    numeral = ["III", "IV", "V", "VI", "VII", "VIII", "IX"][plan.resolution - 3]
    chains = [" = ".join(chain) for chain in plan.alias_chains]
    lines = chains or ["No main effect or two-factor interaction is aliased with another."]
    reading = "The terms of one chain cannot be told apart. Interactions of three or more factors are not shown."
    return [Section(f"Resolution {numeral}: alias chains", lines, reading=reading)]


def _confounded(plan: Plan) -> list[Section]:
    if not plan.confounded:
        return []
    reading = "A difference between the blocks cannot be told from these terms, in whole or in part."
    return [Section("Confounded with the blocks", [listed(plan.confounded, 40)], reading=reading)]


def _front(plan: Plan) -> list[Section]:
    if not plan.front_points:
        return []
    way = by_language(shell="--pick and the same seed", python="its `pick` method", r="`pick` and the same seed")
    alpha = (plan.front_conditions or plan.evaluation).alpha
    rows = [
        [
            str(number),
            fixed(point.eci),
            ("" if point.rlof.exact else "≤ ") + fixed(point.rlof.value),
            "this design" if _is_this_design(plan, point) else "",
        ]
        for number, point in enumerate(plan.front_points, 1)
    ]
    lines = [f"At α = {alpha:g}. Take a point with {way}."]
    if plan.is_front_short:
        lines.append(
            "This front comes from a short search, so a better one is likely. Use " + option("criterion", "rlof") + "."
        )
    return [
        Section(
            "Trade-off between ECI and rLOF",
            lines,
            Table(["Point", "ECI", "rLOF", ""], rows, "rrrl"),
            "No design that the search met beats one of these on both counts. To the left, main effects are easier "
            "to find; higher up, second-order terms are easier to tell apart. The utopia point has the best of each. "
            "The augmented definitive screening design (ADSD) of this size is marked too, if there is one.",
            [Plot.of(plan, "front")],
        )
    ]


def _run_counts(plan: Plan) -> list[Section]:
    if not plan.counts_tried:
        return []
    design = plan.evaluation

    def remark(count: RunCount) -> str:
        if count.runs == design.runs:
            return "recommended"
        return "" if count.keeps_curvature else "loses curvature"

    rows = [
        [
            str(count.runs),
            str(count.error_df),
            fixed(count.eci),
            fixed(count.power, 2),
            remark(count),
        ]
        for count in plan.counts_tried
    ]
    table = Table(["Runs", "Error df", "Lowest ECI", f"Power at {design.snr:g}σ", ""], rows, "rrrrl")
    reading = "Each row is the design of lowest ECI that a quick search found. The power is that of its weakest factor."
    if noise_model(design.layout).terms:
        reading = "Each row is a design that was tried. The power is that of its weakest factor."
    return [Section("How many runs", table=table, reading=reading)]
