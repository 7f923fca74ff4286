"""`evaluate`: the criteria of one design, or of several side by side."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, overload

from screendoe import arguments, defaults
from screendoe.api.inputs import FactorNames, Names, RunLabels, TableLike, design_from, named_tables, request_for
from screendoe.api.reporting import Reportable
from screendoe.api.result import lift, public
from screendoe.criteria.background import read_chances
from screendoe.criteria.diagnostics import ON_DEMAND, Conditions, Diagnostics, diagnose
from screendoe.errors import InputError
from screendoe.experiment.runs import Runs
from screendoe.experiment.study import StudyLike
from screendoe.experiment.terms import ModelName, terms_named
from screendoe.reports.document import Document
from screendoe.reports.evaluations import comparison_document, evaluation_document
from screendoe.tables.cells.table import Reading
from screendoe.tables.roles.assigning import Roles

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Evaluation(Diagnostics, Reportable):
    """What a design can find. The attributes are the keys of `to_dict`."""

    columns: Roles | None = None

    @property
    def yardstick(self) -> Conditions:
        """The earlier name of `conditions`."""
        return self.conditions

    def plot_runs(self) -> "Figure":
        """The settings of each factor, run by run."""
        from screendoe.reports.plots import designs

        return designs.run_matrix(self.layout)

    def plot_correlations(self) -> "Figure":
        """The absolute correlation of each pair of terms."""
        from screendoe.reports.plots import designs

        return designs.correlations(self)

    def plot_power(self) -> "Figure":
        """The power for a main effect against its size: in the named model, or else in stage 1."""
        from screendoe.reports.plots import designs

        return designs.power_by_factor(self)

    def plot_fds(self) -> "Figure":
        """The fraction of the design space: the share of the region that has at most each variance of prediction."""
        from screendoe.reports.plots import designs

        return designs.design_space({"": self})

    def _content(self) -> dict[str, Any]:
        asked = {name: getattr(self, name) if name in self.conditions.asked else None for name in ON_DEMAND}
        asked["discrimination_exact"] = self.discrimination_exact if "subspace_angle" in self.conditions.asked else None
        derived = {"alias_matrix": self.alias_matrix.to_dict("index"), "term_power": self.term_power}
        return super()._content() | derived | asked

    def _document(self) -> Document:
        return evaluation_document(self, self.columns)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Reportable):
    """Several evaluations at one p2. Index it by name or position, or iterate over it."""

    designs: dict[str, Evaluation]

    def __getitem__(self, key: str | int) -> Evaluation:
        return self.designs[key] if isinstance(key, str) else list(self)[key]

    def __iter__(self) -> Iterator[Evaluation]:
        return iter(self.designs.values())

    def __len__(self) -> int:
        return len(self.designs)

    def plot_front(self) -> "Figure":
        """Each design's ECI and rLOF, with the utopia point."""
        from screendoe.reports.plots import designs

        return designs.designs_by_criteria(self.designs)

    def plot_power(self) -> "Figure":
        """Each design's mean power against the size of the effect."""
        from screendoe.reports.plots import designs

        return designs.power_by_design(self.designs)

    def plot_fds(self) -> "Figure":
        """Each design's fraction of the design space."""
        from screendoe.reports.plots import designs

        return designs.design_space(self.designs)

    def _parts(self) -> dict[str, Evaluation]:
        return {f"[{place}]": design for place, design in enumerate(self)}

    def _content(self) -> dict[str, Any]:
        return {"designs": [{"name": name} | design.to_dict() for name, design in self.designs.items()]}

    def _document(self) -> Document:
        return comparison_document(self.designs, {name: design.columns for name, design in self.designs.items()}, self)


@overload
def evaluate(table: TableLike, *others: Any, **options: Any) -> Evaluation: ...
@overload
def evaluate(table: Sequence[TableLike] | Mapping[str, TableLike], *others: Any, **options: Any) -> Comparison: ...
@public
def evaluate(
    table: TableLike | Sequence[TableLike] | Mapping[str, TableLike],
    factors: FactorNames = None,
    block: str | None = None,
    model: ModelName = defaults.MODEL,
    alpha: float = defaults.ALPHA,
    tau2: float = defaults.TAU2,
    rlof_size: int | None = None,
    *,
    study: StudyLike = None,
    terms: Names = None,
    qb_prior: Sequence[float] | None = None,
    snr: float = defaults.SNR,
    categorical: Names = None,
    whole_plot: Names = None,
    variance_ratio: float = defaults.VARIANCE_RATIO,
    ignore: Names = None,
    exclude: RunLabels = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Evaluation | Comparison:
    """Judge a design by its error df, aliasing, ECI, rLOF, efficiencies and power (Stallrich and McKibben).

    Parameters
    ----------
    table
        A data frame, a design or a path; or a list or a dictionary of them. It is read as by `analyze`.
    rlof_size, tau2
        The model size p2 for rLOF, which is by default half the highest second-order rank; and the prior variance of
        second-order effects over σ², for ECI.
    model
        The terms that the error df, ECI and rLOF allow for. The aliasing is always with every second-order term.
    snr, alpha
        Power is for a coded coefficient of `snr` × σ, in a test at that level. With several labels, the least
        favourable two differ by 2 × `snr` × σ, and the others lie where they help the least.
    variance_ratio
        In a split plot, the variance between whole plots over that within them.
    terms
        ``"all"``, or a list such as ``["A:B", "A^2"]``. The conclusion, `for_terms` and `term_power` are then for the
        model of the main effects and those terms. The result also shows the I value, Q_B, the estimation and
        information capacities, the subspace angle and the prediction differences. Without `terms`, `term_power` is
        for each term alone with the main effects.
    qb_prior
        The chance of a main effect, and given those, of an interaction and of a quadratic. Each is 0.5 by default.

    Returns
    -------
    An `Evaluation` for one table, or a `Comparison` for several.

    Examples
    --------
    >>> import screendoe as sd
    >>> round(sd.evaluate(sd.dsd(6, fake=2), alpha=0.10).eci, 3)
    0.692
    """
    asked = ON_DEMAND if terms is not None or qb_prior is not None else ()
    named = ("all",) if terms is None else arguments.names(terms)
    conditions = Conditions(
        model,
        alpha,
        tau2,
        rlof_size,
        snr,
        variance_ratio,
        named,
        read_chances(qb_prior),
        asked,
        names_terms=terms is not None,
    )
    reading = Reading(sheet, encoding, decimal)
    tables, request = named_tables(table), request_for(None, factors, block, ignore, exclude, categorical, whole_plot)
    if tables == {}:
        raise InputError("There is no design to evaluate. Give at least one.")
    designs = {
        name: design_from(each, request, factors, reading, study) for name, each in (tables or {"": table}).items()
    }
    _check_terms(conditions, (runs for runs, _ in designs.values()))
    if rlof_size is None:
        highest = max(runs.model(model).second_order_rank for runs, _ in designs.values())
        conditions = replace(conditions, rlof_size=highest // 2)
    results = {
        name: lift(Evaluation, diagnose(runs, conditions), columns=roles) for name, (runs, roles) in designs.items()
    }
    return Comparison(results) if tables else results[""]


def _check_terms(conditions: Conditions, designs: Iterable[Runs]) -> None:
    """One design must be able to have the terms. Its rivals may lack the levels for a quadratic, and lose by that."""
    errors = []
    for runs in designs:
        try:
            terms_named(conditions.terms, runs.factors, conditions.model)
        except InputError as error:
            errors.append(error)
        else:
            return
    raise errors[0]
